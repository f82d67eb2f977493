//! Checks the arguments of tool calls before they are dispatched.

use std::fmt;

use super::exchange::{Ending, Exchange, Output};
use super::judge::channel::wrong_call;
use super::judge::{Judge, Judgement};
use super::options::GateOptions;
use super::outcome::Outcome;
use crate::contract::Contract;
use crate::protocol::reply::{Reply, Stop, ToolCall};

/// Judges the arguments of a call.
type ArgumentsJudge<A> = Box<dyn Fn(&[u8]) -> Judgement<A> + Send + Sync>;

struct RegisteredTool<A> {
    name: String,
    schema_id: String,
    judge: ArgumentsJudge<A>,
}

/// Named contracts that check each call of a reply. `A` is your type for a valid call.
///
/// All the calls of one reply are one attempt.
///
/// ```
/// # use qv_runtime::{Contract, GateOptions, Reply, ToolCall, Tools};
/// enum Action {
///     Add(Vec<i32>),
/// }
/// let mut tools = Tools::new(GateOptions::new()).tool("add", &Contract::new(), Action::Add);
///
/// let mut reply = Reply::default();
/// reply.tool_calls.push(ToolCall::new("add", "[1, 2]"));
/// for checked in tools.submit(&reply) {
///     let Some(Action::Add(numbers)) = checked.outcome.into_value() else { panic!() };
///     assert_eq!(numbers, [1, 2]);
/// }
/// ```
pub struct Tools<A> {
    tools: Vec<RegisteredTool<A>>,
    options: GateOptions,
    exchange: Exchange,
}

/// The outcome of one tool call.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CallOutcome<A> {
    /// The id of the call, which the tool's result must refer to.
    pub id: Option<String>,
    /// The tool that was called. `None` if the outcome is that of the whole reply.
    pub name: Option<String>,
    /// What to do with the call. Send the feedback of a retry back as the tool's result.
    pub outcome: Outcome<A>,
}

impl<A> Tools<A> {
    /// Creates a set with no tools.
    pub fn new(options: GateOptions) -> Self {
        Tools { tools: Vec::new(), options, exchange: Exchange::default() }
    }

    /// Adds a tool. `action` converts the tool's valid arguments into your type.
    ///
    /// # Panics
    ///
    /// If there is a tool of this name already.
    #[must_use]
    #[track_caller]
    pub fn tool<T: 'static>(
        mut self,
        name: impl Into<String>,
        contract: &Contract<T>,
        action: impl Fn(T) -> A + Send + Sync + 'static,
    ) -> Self {
        let name = name.into();
        let judge = Judge::new(contract, self.options.clone());
        assert!(self.tools.iter().all(|tool| tool.name != name), "two tools are named `{name}`");
        let judge = move |arguments: &[u8]| judge.judge_arguments(arguments).map(&action);
        self.tools.push(RegisteredTool {
            name,
            schema_id: contract.id().to_owned(),
            judge: Box::new(judge),
        });
        self
    }

    /// Checks each call of a reply.
    ///
    /// A refusal, a provider error, or a reply that calls no tool gives one outcome without a name.
    /// Calling no tool is a violation, so if you also accept text as an answer, look at
    /// `reply.tool_calls` first.
    pub fn submit(&mut self, reply: &Reply) -> Vec<CallOutcome<A>> {
        let has_calls = !reply.tool_calls.is_empty()
            && !matches!(reply.stop, Stop::Refused(_) | Stop::Error(_));
        let outcomes = if has_calls {
            reply.tool_calls.iter().map(|call| self.check(Some(call), reply)).collect()
        } else {
            vec![self.check(None, reply)]
        };
        // All the calls are one attempt, so only the worst outcome is recorded.
        if let Some(worst) = outcomes.iter().max_by_key(|checked| badness(&checked.outcome)) {
            self.exchange.record(&worst.outcome);
        }
        outcomes
    }

    /// Returns the outcome of one call, or of the whole reply if `call` is `None`.
    fn check(&self, call: Option<&ToolCall>, reply: &Reply) -> CallOutcome<A> {
        let name = call.map(|call| call.name.as_str());
        let tool = self.tools.iter().find(|tool| Some(tool.name.as_str()) == name);
        let schema_id = match (tool, self.tools.as_slice()) {
            // If only one tool is registered, even a wrong call is reported against its contract.
            (Some(tool), _) | (None, [tool]) => tool.schema_id.as_str(),
            (None, _) => "",
        };
        let raw = call.map_or(&reply.text, |call| &call.arguments).as_bytes();
        let output = Output { schema_id, raw, ending: Ending::of(reply), is_a_call: true };
        let outcome = self.exchange.conclude(&self.options, &output, || match tool {
            Some(tool) => (tool.judge)(raw),
            None => {
                let known = self.tools.iter().map(|tool| tool.name.as_str());
                Judgement::failure(wrong_call(reply, name, known))
            }
        });
        CallOutcome {
            id: call.and_then(|call| call.id.clone()),
            name: name.map(str::to_owned),
            outcome,
        }
    }

    /// Forgets the attempts so far.
    pub fn reset(&mut self) {
        self.exchange = Exchange::default();
    }
}

/// Ranks an outcome: valid is the lowest, and a final failure is the highest.
fn badness<A>(outcome: &Outcome<A>) -> u8 {
    match outcome {
        Outcome::Valid(_) => 0,
        Outcome::Retry(_) | Outcome::Refused(_) | Outcome::ProviderError(_) => 1,
        Outcome::Failed(_) => 2,
    }
}

impl<A> fmt::Debug for Tools<A> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<_> = self.tools.iter().map(|tool| &tool.name).collect();
        f.debug_struct("Tools").field("names", &names).finish_non_exhaustive()
    }
}
