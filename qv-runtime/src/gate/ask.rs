//! Asks a model for a value, validates its reply and retries, all in one call.

use std::fmt;

use qv_core::text::cut;
use qv_core::violation::message;
use serde_json::Value;

use super::Gate;
use super::exchange::Ending;
use super::judge::Judgement;
use super::options::GateOptions;
use super::outcome::{Outcome, Unanswered};
use crate::contract::Contract;
use crate::error::Error;
use crate::protocol::reply::{ProviderError, Reply, Stop};
use crate::protocol::retry::Rejected;
use crate::provider::Api;

/// How much of a provider's message about malformed output is quoted in the violation.
const MAX_REPORT_LENGTH: usize = 600;

/// A request for a value that meets a contract, ready to be sent. [`Contract::ask`] makes one.
#[must_use = "nothing is asked until it is sent"]
pub struct Ask<T> {
    contract: Contract<T>,
    api: Api,
    request: Value,
    /// The part of the request that asks for structured output. An error here matters only if no
    /// tool is named.
    output: Result<Value, Error>,
    options: GateOptions,
    tool: Option<String>,
}

impl<T> Contract<T> {
    /// Prepares to ask a model for a value. `request` is the body that you would send without qv.
    ///
    /// ```
    /// # use qv_runtime::{Api, Contract};
    /// # use serde_json::json;
    /// # let post = |_| Ok::<_, std::io::Error>(r#"{"message":{"content":"[2,3]"},"done":true}"#);
    /// let request = json!({
    ///     "model": "qwen3",
    ///     "messages": [{"role": "user", "content": "Two primes?"}],
    /// });
    /// let contract = Contract::<Vec<u8>>::new();
    /// let primes = contract.ask(Api::Ollama, request)?.send(post)?.into_result()?;
    /// assert_eq!(primes, [2, 3]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Unsupported`] if `request` is not an object, or if the API can express the contract
    /// neither as structured output nor as a tool.
    pub fn ask(&self, api: Api, request: Value) -> Result<Ask<T>, Error> {
        if !request.is_object() {
            let remedy = "pass the whole body, with the model and the messages";
            return Err(Error::unsupported("$", "the request is not a JSON object", remedy));
        }
        let output = match self.output_request(api) {
            Err(error) if self.any_tool_request(api, "output").is_err() => return Err(error),
            output => output,
        };
        let options = GateOptions::new();
        Ok(Ask { contract: self.clone(), api, request, output, options, tool: None })
    }

    /// Returns the request for a strict tool, or else for a non-strict one. A schema that is too
    /// large for a strict tool still works without strictness.
    fn any_tool_request(&self, api: Api, name: &str) -> Result<Value, Error> {
        self.tool_request(api, name).or_else(|_| self.non_strict_tool_request(api, name))
    }
}

impl<T> Ask<T> {
    /// Sets the gate's options. They do not override the dialect, which is always that of the API,
    /// or a tool named by [`Ask::tool`].
    pub fn options(self, options: GateOptions) -> Self {
        Ask { options, ..self }
    }

    /// Asks through a call of a tool with this name, instead of structured output.
    ///
    /// The call is forced where the API can do that, unless the request has its own choice of tool.
    pub fn tool(self, name: impl Into<String>) -> Self {
        Ask { tool: Some(name.into()), ..self }
    }

    /// Calls `post` with each request body, until there is an outcome other than
    /// [`Outcome::Retry`]. `post` should return the response whatever its HTTP status is, as a body
    /// or as a whole stream.
    ///
    /// If no request can be made, `post` is not called, and the outcome is a provider error with
    /// the code `unsendable_request`. That happens for a tool name that the provider would refuse,
    /// and for a contract that needs [`Ask::tool`] and lacks it.
    ///
    /// # Errors
    ///
    /// The first error of `post`, unchanged.
    pub fn send<R: AsRef<[u8]>, E>(
        self,
        mut post: impl FnMut(Value) -> Result<R, E>,
    ) -> Result<Outcome<T>, E> {
        let mut conversation = match self.begin() {
            Ok(conversation) => conversation,
            Err(error) => return Ok(unsendable(&error)),
        };
        loop {
            let response = post(conversation.request.clone())?;
            if let Some(outcome) = conversation.advance(response.as_ref()) {
                return Ok(outcome);
            }
        }
    }

    /// The asynchronous form of [`Ask::send`], for any runtime. The future is `Send` if `post` and
    /// its futures are.
    ///
    /// # Errors
    ///
    /// The first error of `post`, unchanged.
    pub async fn send_async<R: AsRef<[u8]>, E, F>(
        self,
        mut post: impl FnMut(Value) -> F,
    ) -> Result<Outcome<T>, E>
    where
        F: Future<Output = Result<R, E>>,
    {
        let mut conversation = match self.begin() {
            Ok(conversation) => conversation,
            Err(error) => return Ok(unsendable(&error)),
        };
        loop {
            let response = post(conversation.request.clone()).await?;
            if let Some(outcome) = conversation.advance(response.as_ref()) {
                return Ok(outcome);
            }
        }
    }

    /// Adds the contract to the request, as a tool or as structured output, and creates the gate.
    fn begin(self) -> Result<Conversation<T>, Error> {
        let Ask { contract, api, mut request, output, mut options, tool } = self;
        options.dialect = api.dialect();
        options.tool = tool.or(options.tool);
        match &options.tool {
            Some(name) => {
                let tool = contract.any_tool_request(api, name)?;
                api.protocol().add_tool(&mut request, name, tool)?;
            }
            None => {
                let output = output.map_err(suggest_a_tool)?;
                api.protocol().add_output(&mut request, output);
            }
        }
        Ok(Conversation { api, request, gate: Gate::with_options(&contract, options) })
    }
}

fn suggest_a_tool(mut error: Error) -> Error {
    if let Error::Unsupported { remedy, .. } = &mut error {
        remedy.push_str("; or ask through a tool, with `.tool(name)`");
    }
    error
}

fn unsendable<T>(error: &Error) -> Outcome<T> {
    let error = ProviderError::new("unsendable_request", error.to_string());
    Outcome::ProviderError(Unanswered { error, attempts: Vec::new() })
}

/// The request to send next, and the gate that its response goes to.
struct Conversation<T> {
    api: Api,
    request: Value,
    gate: Gate<T>,
}

impl<T> Conversation<T> {
    /// Judges a response, and returns the outcome if it is final. For a retry, this extends the
    /// request with the rejected reply and the feedback, and returns `None`.
    fn advance(&mut self, response: &[u8]) -> Option<Outcome<T>> {
        let (mut reply, mut blocks) = self.api.read_with_blocks(response);
        let outcome = match reply.malformed().cloned() {
            Some(report) => {
                if let Some(output) = blocks.failed_output.take() {
                    reply.text = output;
                }
                self.reject_malformed(&report, &reply)
            }
            None => self.gate.submit_ref(&reply),
        };
        let Outcome::Retry(retry) = outcome else { return Some(outcome) };
        let rejected = Rejected {
            blocks: &blocks.list,
            reply: &reply,
            tool: self.gate.judge.options.tool.as_deref(),
            feedback: &retry.feedback,
        };
        (self.api.protocol().retry)(&mut self.request, &rejected);
        None
    }

    /// Counts the provider's report as a failed attempt. The text is judged only for better
    /// feedback, because output that the provider calls malformed is never accepted.
    fn reject_malformed(&mut self, report: &ProviderError, reply: &Reply) -> Outcome<T> {
        let text = &reply.text;
        let ending = Ending { stop: &Stop::Finished, is_confirmed: true, ..Ending::of(reply) };
        self.gate.conclude(text.as_bytes(), ending, |judge| {
            if judge.options.tool.is_none() && !text.trim().is_empty() {
                let judgement = judge.judge(text.as_bytes());
                if judgement.result.is_err() {
                    return judgement;
                }
            }
            let mut cause = format!("the provider reports malformed output ({})", report.code);
            // The provider's message may quote the output.
            if !judge.options.withhold {
                cause += &format!(": {}", cut(&report.message, MAX_REPORT_LENGTH));
            }
            Judgement::failure(message::syntax(cause))
        })
    }
}

impl<T> fmt::Debug for Ask<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ask")
            .field("contract", &self.contract)
            .field("api", &self.api)
            .field("options", &self.options)
            .field("tool", &self.tool)
            .finish_non_exhaustive()
    }
}
