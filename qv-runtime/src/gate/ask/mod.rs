//! Asks a model for a value, validates its reply and retries.
//!
//! An [`Ask`] holds the user's request and settings. `request` puts the contract into that request,
//! and a `conversation` decides what to send after each response.

mod conversation;
mod request;

use std::fmt;

use serde_json::Value;

pub use self::conversation::Conversation;
use super::options::GateOptions;
use super::outcome::{Outcome, Unanswered};
use crate::contract::Contract;
use crate::error::Error;
use crate::protocol::reply::ProviderError;
use crate::provider::Api;

/// A request for a value that meets a contract, ready to be sent. [`Contract::ask`] makes one.
#[must_use = "nothing is asked until it is sent"]
pub struct Ask<T> {
    contract: Contract<T>,
    api: Api,
    /// The request as the user wrote it.
    request: Value,
    options: GateOptions,
    tool: Option<String>,
    shows_contract: bool,
    is_prompted: bool,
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
    /// [`Error::Unsupported`] if `request` is not an object.
    pub fn ask(&self, api: Api, request: Value) -> Result<Ask<T>, Error> {
        if !request.is_object() {
            let remedy = "pass the whole body, with the model and the messages";
            return Err(Error::unsupported("$", "the request is not a JSON object", remedy));
        }
        Ok(Ask {
            contract: self.clone(),
            api,
            shows_contract: (api.protocol().shows_contract)(&request),
            request,
            options: GateOptions::new(),
            tool: None,
            is_prompted: false,
        })
    }
}

impl<T> Ask<T> {
    /// Sets the gate's options. They do not override the dialect, which is always that of the
    /// request, or a tool named by [`Ask::tool`].
    pub fn options(self, options: GateOptions) -> Self {
        Ask { options, ..self }
    }

    /// Asks through a call of a tool with this name, instead of structured output.
    ///
    /// The call is forced where the API can do that, unless the request has its own tool choice.
    /// If the request already has a tool with this name, qv replaces it but keeps its `strict`.
    pub fn tool(self, name: impl Into<String>) -> Self {
        Ask { tool: Some(name.into()), ..self }
    }

    /// Sets whether [`Contract::prompt`] is also appended to the last user message.
    ///
    /// This is on by default for [`Api::OpenAiChat`] and [`Api::Ollama`]. Many servers with those
    /// APIs use a schema only as a grammar, so the model would never see its descriptions or rules.
    pub fn show_contract(self, shows_contract: bool) -> Self {
        Ask { shows_contract, ..self }
    }

    /// Puts the contract only into the prompt, with no schema and no tool. Every chat model can be
    /// asked in this way, and the reply is validated as usual.
    ///
    /// qv falls back to this by itself when a provider rejects the schema or the tool. Call it to
    /// save that first request. It overrides [`Ask::tool`] and [`Ask::show_contract`].
    pub fn prompted(self) -> Self {
        Ask { is_prompted: true, ..self }
    }

    /// Builds the first request, and returns a conversation that you drive one step at a time.
    ///
    /// # Errors
    ///
    /// [`Error::Unsupported`] if the provider would refuse the tool's name, or if the endpoint has
    /// no tools.
    pub fn start(self) -> Result<Conversation<T>, Error> {
        Conversation::new(self)
    }

    /// Calls `post` with each request body, until there is an outcome other than
    /// [`Outcome::Retry`]. `post` should return the response whatever its HTTP status is, as a body
    /// or as a whole stream.
    ///
    /// Where [`Ask::start`] would fail, `post` is not called, and the outcome is a provider error
    /// with the code `unsendable_request`.
    ///
    /// # Errors
    ///
    /// The first error of `post`, unchanged.
    pub fn send<R: AsRef<[u8]>, E>(
        self,
        mut post: impl FnMut(Value) -> Result<R, E>,
    ) -> Result<Outcome<T>, E> {
        let mut conversation = match self.start() {
            Ok(conversation) => conversation,
            Err(error) => return Ok(unsendable(&error)),
        };
        loop {
            let response = post(conversation.request().clone())?;
            let outcome = conversation.submit(response);
            if !matches!(outcome, Outcome::Retry(_)) {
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
        let mut conversation = match self.start() {
            Ok(conversation) => conversation,
            Err(error) => return Ok(unsendable(&error)),
        };
        loop {
            let response = post(conversation.request().clone()).await?;
            let outcome = conversation.submit(response);
            if !matches!(outcome, Outcome::Retry(_)) {
                return Ok(outcome);
            }
        }
    }
}

fn unsendable<T>(error: &Error) -> Outcome<T> {
    let error = ProviderError::new("unsendable_request", error.to_string());
    Outcome::ProviderError(Unanswered { error, attempts: Vec::new() })
}

impl<T> fmt::Debug for Ask<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ask")
            .field("contract", &self.contract)
            .field("api", &self.api)
            .field("options", &self.options)
            .field("tool", &self.tool)
            .field("shows_contract", &self.shows_contract)
            .field("is_prompted", &self.is_prompted)
            .finish_non_exhaustive()
    }
}
