//! `qv gate`, which runs a model's replies through one gate, with each file as one attempt.

use std::io;

use qv::{Api, Contract, Gate, GateOptions, Outcome, Reply, Stop, Tools};
use serde_json::{Value, json};

use crate::args::{GateArgs, ReplyFormat};
use crate::error::{CommandError, CommandResult};
use crate::input;
use crate::items::ItemPrinter;
use crate::terminal::{Terminal, on_one_line};

/// Returns the provider API for a format, or `None` for plain text.
fn provider_api(format: ReplyFormat) -> Option<Api> {
    Some(match format {
        ReplyFormat::Text => return None,
        ReplyFormat::OpenaiChat => Api::OpenAiChat,
        ReplyFormat::OpenaiResponses => Api::OpenAiResponses,
        ReplyFormat::Anthropic => Api::Anthropic,
        ReplyFormat::Gemini => Api::Gemini,
        ReplyFormat::GeminiInteractions => Api::GeminiInteractions,
        ReplyFormat::Ollama => Api::Ollama,
        ReplyFormat::Bedrock => Api::Bedrock,
    })
}

/// Judges the bytes of one attempt. It returns one outcome, or with `--tool` one for each call.
type AttemptJudge = Box<dyn FnMut(&[u8]) -> Vec<Outcome<Value>>>;

fn gate_options(args: &GateArgs, api: Option<Api>) -> GateOptions {
    let options = GateOptions::new()
        .repair(args.repair)
        .prose(!args.no_prose)
        .dialect(api.map(Api::dialect).unwrap_or_default());
    match &args.agent {
        Some(agent) => options.agent_id(agent),
        None => options,
    }
}

fn build_judge(args: &GateArgs, contract: &Contract<Value>, api: Option<Api>) -> AttemptJudge {
    let options = gate_options(args, api);
    let mut gate = Gate::with_options(contract, options.clone());
    match (api, args.tool.clone()) {
        (None, _) => Box::new(move |bytes| {
            // The result is not needed, because `finish` also reports whatever `push` finds.
            _ = gate.push(bytes);
            vec![gate.finish(Stop::Finished)]
        }),
        (Some(api), None) => Box::new(move |bytes| vec![gate.submit(api.read(bytes))]),
        (Some(api), Some(name)) => {
            let mut tools = Tools::new(options).tool(&name, contract, |arguments| arguments);
            Box::new(move |bytes| {
                let reply = keep_calls_of(&name, api.read(bytes));
                tools.submit(&reply).into_iter().map(|call| call.outcome).collect()
            })
        }
    }
}

/// Keeps only the calls of the tool `name`. If there are none, the first call of another tool is
/// kept, so that it is reported.
fn keep_calls_of(name: &str, mut reply: Reply) -> Reply {
    if reply.tool_calls.iter().any(|call| call.name == name) {
        reply.tool_calls.retain(|call| call.name == name);
    } else {
        reply.tool_calls.truncate(1);
    }
    reply
}

/// Judges each reply. It succeeds if the last attempt was valid, and every earlier attempt was
/// either valid or retried.
pub fn run(args: &GateArgs, terminal: &mut Terminal) -> CommandResult {
    let contract = input::load_contract(&args.schema, &args.loading)?;
    let contract = input::with_context(contract, args.context.as_deref())?;
    let api = provider_api(args.from);
    if api.is_none() && args.tool.is_some() {
        let message = "plain text has no tool calls; give --tool a provider with --from";
        return Err(CommandError::Fatal(message.to_owned()));
    }
    let mut judge = build_judge(args, &contract, api);
    let mut item_printer = ItemPrinter::new(args, &contract, api, gate_options(args, api))?;
    let open = match args.from {
        ReplyFormat::Bedrock => input::open_binary_or_text,
        _ => input::open,
    };
    let mut last_is_valid = true;
    let mut any_failed = false;
    for path in input::or_standard_input(&args.replies) {
        let name = input::display_name(path);
        let in_file = |error| CommandError::in_file(&name, error);
        let reply = open(path).map_err(in_file)?;
        let outcomes = match &mut item_printer {
            Some(printer) => vec![printer.stream(reply, &name, terminal)?],
            None => judge(&input::read_all(reply).map_err(in_file)?),
        };
        last_is_valid = outcomes.iter().all(|outcome| matches!(outcome, Outcome::Valid(_)));
        for outcome in &outcomes {
            if !matches!(outcome, Outcome::Valid(_) | Outcome::Retry(_)) {
                any_failed = true;
            }
            if args.json {
                print_as_json(outcome, terminal)?;
            } else {
                print_as_text(outcome, &name, terminal)?;
            }
        }
    }
    Ok(last_is_valid && !any_failed)
}

fn print_as_json(outcome: &Outcome<Value>, terminal: &mut Terminal) -> io::Result<()> {
    let name = outcome.name();
    let mut object = match outcome {
        Outcome::Valid(accepted) => {
            // A `Value` would round long numbers, so print the original text of the value.
            let value = on_one_line(&accepted.json);
            let warnings = json!(accepted.warnings);
            let mut members =
                format!(r#""outcome":"{name}","value":{value},"warnings":{warnings}"#);
            if let Some(usage) = outcome.usage() {
                members += &format!(r#","usage":{}"#, json!(usage));
            }
            return terminal.json_text(&format!("{{{members}}}"));
        }
        Outcome::Retry(retry) => {
            json!({ "outcome": name, "error": retry.error, "feedback": retry.feedback })
        }
        Outcome::Failed(error) => json!({ "outcome": name, "error": error }),
        Outcome::Refused(refused) => json!({ "outcome": name, "refusal": refused.refusal }),
        Outcome::ProviderError(unanswered) => json!({ "outcome": name, "error": unanswered.error }),
        _ => json!({ "outcome": name }),
    };
    if let Some(usage) = outcome.usage() {
        object["usage"] = json!(usage);
    }
    terminal.json(&object)
}

fn print_as_text(outcome: &Outcome<Value>, name: &str, terminal: &mut Terminal) -> io::Result<()> {
    terminal.line(format_args!("{name}: {}", outcome.name().replace('_', " ")))?;
    match outcome {
        Outcome::Valid(accepted) => {
            for warning in &accepted.warnings {
                terminal.line(format_args!("warning: {warning}"))?;
            }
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
