//! A rig agent whose tool arguments and typed output are both checked. The model is scripted.
//!
//! The tool needs only the derives. The output needs a hook, to turn a failure into another turn.

use std::convert::Infallible;
use std::error::Error;
use std::sync::Mutex;

use qv::{Contract, Dialect, Gate, Outcome, Reply, Stop, Verified};
use rig::AgentBuilder;
use rig::agent::{AgentHook, HookContext, ModelTurnAction, ModelTurnFinished};
use rig::completion::FinishReason;
use rig::message::AssistantContent;
use rig::test_utils::{MockCompletionModel, MockTurn};
use rig::tool::PortableTool;
use serde_json::{Value, json};

#[derive(Debug, PartialEq, qv::Deserialize, Verified)]
#[invariant(children < seats)]
struct Party {
    #[schemars(range(min = 1, max = 8))]
    seats: u32,
    children: u32,
}

#[derive(Debug, PartialEq, qv::Deserialize, Verified)]
#[invariant(total == sum(fares))]
struct Quote {
    fares: Vec<u32>,
    total: u32,
}

/// The arguments that reached the tool.
static PRICED: Mutex<Vec<Party>> = Mutex::new(Vec::new());

struct Fares;

impl PortableTool for Fares {
    const NAME: &'static str = "fares";
    type Args = Party;
    type Output = Vec<u32>;
    type Error = Infallible;

    fn description(&self) -> String {
        "Gives the fare of each seat".to_owned()
    }

    fn parameters(&self) -> Value {
        Contract::<Party>::new().export(Dialect::Mcp).expect("this dialect takes any schema")
    }

    async fn call(&self, party: Party) -> Result<Vec<u32>, Infallible> {
        let fares =
            (0..party.seats).map(|seat| if seat < party.children { 15 } else { 40 }).collect();
        PRICED.lock().unwrap().push(party);
        Ok(fares)
    }
}

/// Puts each answer through a gate, which counts the attempts of one run.
struct Checked<T>(Mutex<Gate<T>>);

impl<T> AgentHook for Checked<T> {
    async fn on_model_turn_finished(
        &self,
        _: &HookContext,
        turn: ModelTurnFinished<'_>,
    ) -> ModelTurnAction {
        let mut text = String::new();
        for content in turn.content {
            match content {
                AssistantContent::ToolCall(_) => return ModelTurnAction::continue_run(),
                AssistantContent::Text(part) => text += &part.text,
                _ => {}
            }
        }
        let is_cut = turn.finish_reason.is_some_and(FinishReason::truncated_output);
        let reply = Reply::new(text, if is_cut { Stop::Truncated } else { Stop::Finished });
        match self.0.lock().unwrap().submit(reply) {
            Outcome::Retry(retry) => ModelTurnAction::retry_with_feedback(retry.feedback),
            outcome => match outcome.into_result() {
                Ok(_) => ModelTurnAction::continue_run(),
                Err(error) => ModelTurnAction::stop(error.to_string()),
            },
        }
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn Error>> {
    let model = MockCompletionModel::from_turns([
        MockTurn::tool_call("one", "fares", json!({"seats": 1, "children": 1})),
        MockTurn::tool_call("two", "fares", json!({"seats": 2, "children": 1})),
        MockTurn::text(r#"{"fares": [15, 40], "total": 65}"#),
        MockTurn::text(r#"{"fares": [15, 40], "total": 55}"#),
    ]);
    let agent = AgentBuilder::new(model.clone())
        .tool(Fares)
        .add_hook(Checked(Mutex::new(Gate::new(&Contract::<Quote>::new()))))
        .default_max_turns(6)
        .build();

    let quote = agent.prompt_typed::<Quote>("Quote a trip for me and my child.").await?.output;

    println!("{quote:?}");
    assert_eq!(quote, Quote { fares: vec![15, 40], total: 55 });
    assert_eq!(*PRICED.lock().unwrap(), [Party { seats: 2, children: 1 }]);
    let requests = model.requests();
    for (request, rule) in [(1, "children < seats"), (3, "total == sum(fares)")] {
        let told = json!(requests[request].chat_history.last()).to_string();
        println!("{told}");
        assert!(told.contains(rule));
    }
    Ok(())
}
