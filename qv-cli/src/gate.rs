//! `qv gate`.

use std::io;

use qv::{Api, Contract, Gate, GateOptions, Outcome, Reply, Stop, Tools};
use serde_json::{Value, json};

use crate::args::{self, ExportFormat};
use crate::failure::{CommandError, Status};
use crate::input;
use crate::terminal::Terminal;

fn api(format: ExportFormat) -> Option<Api> {
    Some(match format {
        ExportFormat::Text => return None,
        ExportFormat::OpenaiChat => Api::OpenAiChat,
        ExportFormat::OpenaiResponses => Api::OpenAiResponses,
        ExportFormat::Anthropic => Api::Anthropic,
        ExportFormat::Gemini => Api::Gemini,
        ExportFormat::GeminiInteractions => Api::GeminiInteractions,
        ExportFormat::Ollama => Api::Ollama,
        ExportFormat::Bedrock => Api::Bedrock,
    })
}

/// Takes the bytes of one attempt.
type AttemptJudge = Box<dyn FnMut(&[u8]) -> Vec<Outcome<Value>>>;

fn judge(args: &args::GateArgs, contract: &Contract<Value>) -> Result<AttemptJudge, CommandError> {
    let api = api(args.from);
    let options = GateOptions::new()
        .repair(args.repair)
        .prose(!args.no_prose)
        .dialect(api.map(Api::dialect).unwrap_or_default());
    let options = args.agent.iter().fold(options, GateOptions::agent_id);
    let mut gate = Gate::with_options(contract, options.clone());
    Ok(match (api, args.tool.clone()) {
        (None, Some(_)) => {
            return Err(CommandError::Fatal(
                "plain text has no tool calls; give --tool a provider with --from".to_owned(),
            ));
        }
        (None, None) => Box::new(move |bytes| {
            // Whatever `push` finds, `finish` reports too.
            _ = gate.push(bytes);
            vec![gate.finish(Stop::Finished)]
        }),
        (Some(api), None) => Box::new(move |bytes| vec![gate.submit(api.read(bytes))]),
        (Some(api), Some(name)) => {
            let mut tools = Tools::new(options).tool(&name, contract, |arguments| arguments);
            Box::new(move |bytes| {
                tools
                    .submit(&calls_of(&name, api.read(bytes)))
                    .into_iter()
                    .map(|call| call.outcome)
                    .collect()
            })
        }
    })
}

/// Keeps the calls of one tool. If there are none, one other call stays, to be reported.
fn calls_of(name: &str, mut reply: Reply) -> Reply {
    if reply.tool_calls.iter().any(|call| call.name == name) {
        reply.tool_calls.retain(|call| call.name == name);
    } else {
        reply.tool_calls.truncate(1);
    }
    reply
}

/// All is well if the last attempt was valid, and each one before it was valid or retried.
pub fn run(args: &args::GateArgs, terminal: &mut Terminal) -> Status {
    let contract = input::contract(&args.schema, &args.loading)?;
    let mut judge = judge(args, &input::with_context(contract, args.context.as_deref())?)?;
    let read = if matches!(args.from, ExportFormat::Bedrock) {
        input::read_binary_or_text
    } else {
        input::read
    };
    let (mut ends_valid, mut has_lost) = (true, false);
    for path in input::or_standard_input(&args.replies) {
        let name = input::name(path);
        let outcomes =
            judge(&read(path).map_err(|error| CommandError::Fatal(format!("{name}: {error}")))?);
        ends_valid = outcomes.iter().all(|outcome| matches!(outcome, Outcome::Valid(_)));
        has_lost |= outcomes
            .iter()
            .any(|outcome| !matches!(outcome, Outcome::Valid(_) | Outcome::Retry(_)));
        outcomes.iter().try_for_each(|outcome| {
            if args.json {
                for_programs(outcome, terminal)
            } else {
                for_people(outcome, &name, terminal)
            }
        })?;
    }
    Ok(ends_valid && !has_lost)
}

fn for_programs(outcome: &Outcome<Value>, terminal: &mut Terminal) -> io::Result<()> {
    let name = outcome.name();
    terminal.json(&match outcome {
        Outcome::Valid(accepted) => {
            // A `Value` would round long numbers, so the value goes out as the text it was accepted in.
            let value = accepted
                .json
                .trim_start_matches('\u{FEFF}')
                .split(['\n', '\r'])
                .map(str::trim_ascii)
                .collect::<String>();
            return terminal.json_text(&format!(
                r#"{{"outcome":"{name}","value":{value},"warnings":{}}}"#,
                json!(accepted.warnings)
            ));
        }
        Outcome::Retry(retry) => {
            json!({ "outcome": name, "error": retry.error, "feedback": retry.feedback })
        }
        Outcome::Failed(error) => json!({ "outcome": name, "error": error }),
        Outcome::Refused(refused) => json!({ "outcome": name, "refusal": refused.refusal }),
        Outcome::ProviderError(unanswered) => json!({ "outcome": name, "error": unanswered.error }),
        _ => json!({ "outcome": name }),
    })
}

fn for_people(outcome: &Outcome<Value>, name: &str, terminal: &mut Terminal) -> io::Result<()> {
    terminal.line(format_args!("{name}: {}", outcome.name().replace('_', " ")))?;
    match outcome {
        Outcome::Valid(accepted) => {
            accepted
                .warnings
                .iter()
                .try_for_each(|warning| terminal.line(format_args!("warning: {warning}")))?;
            terminal.json_text(accepted.json.trim())
        }
        Outcome::Retry(retry) => terminal.line(format_args!(
            "{}\n\nFeedback for the model:\n{}\n",
            retry.error.violations, retry.feedback
        )),
        Outcome::Failed(error) => terminal.line(&error.violations),
        Outcome::Refused(refused) => terminal.line(&refused.refusal),
        Outcome::ProviderError(unanswered) => terminal.line(&unanswered.error),
        _ => Ok(()),
    }
}
