//! `qv gate --items`, which prints a list's verified items while the reply is still being read.

use std::io::{BufRead, Write};

use qv::{Api, Contract, Gate, GateOptions, Limits, Outcome, ReplyReader, Stop};
use serde_json::Value;

use crate::args::GateArgs;
use crate::error::CommandError;
use crate::terminal::{Terminal, on_one_line};

pub struct ItemPrinter<'a> {
    args: &'a GateArgs,
    pointer: &'a str,
    contract: &'a Contract<Value>,
    api: Option<Api>,
    gate: Gate<Value>,
}

impl<'a> ItemPrinter<'a> {
    /// Returns `None` without `--items`. Fails if the schema has no list at that pointer.
    pub fn new(
        args: &'a GateArgs,
        contract: &'a Contract<Value>,
        api: Option<Api>,
        mut options: GateOptions,
    ) -> Result<Option<Self>, CommandError> {
        let Some(pointer) = &args.items else { return Ok(None) };
        if let Some(name) = &args.tool {
            options = options.tool(name);
        }
        let mut gate = Gate::with_options(contract, options);
        gate.take_items::<Value>(pointer)?;
        Ok(Some(ItemPrinter { args, pointer, contract, api, gate }))
    }

    /// Reads one reply, prints its items as they close, and returns its outcome.
    pub fn stream(
        &mut self,
        mut input: impl BufRead,
        name: &str,
        terminal: &mut Terminal,
    ) -> Result<Outcome<Value>, CommandError> {
        let mut reader = self.api.map(ReplyReader::new);
        if let Some(tool) = &self.args.tool {
            reader = reader.map(|reader| reader.tool(tool));
        }
        let mut printed = 0;
        let mut bytes_read = 0;
        // As without `--items`, reading ends just past the size limit.
        while bytes_read <= Limits::default().input_bytes {
            let chunk = input.fill_buf().map_err(|error| CommandError::in_file(name, error))?;
            if chunk.is_empty() {
                break;
            }
            // The result is not needed, because the outcome also reports whatever `push` finds.
            _ = match &mut reader {
                Some(reader) => self.gate.push(reader.push(chunk)),
                None => self.gate.push(chunk),
            };
            let length = chunk.len();
            input.consume(length);
            bytes_read += length;
            let items = self.gate.__take_items_as_json(self.pointer)?;
            self.print(&items, terminal)?;
            printed += items.len();
        }
        let outcome = match reader {
            Some(reader) => self.gate.submit(reader.finish()),
            None => self.gate.finish(Stop::Finished),
        };
        // Some items cannot be given early, such as those of a value that follows prose.
        if let Outcome::Valid(accepted) = &outcome {
            let mut gate = Gate::new(self.contract);
            _ = gate.push(&accepted.json);
            let items = gate.__take_items_as_json(self.pointer)?;
            self.print(items.get(printed..).unwrap_or_default(), terminal)?;
        }
        Ok(outcome)
    }

    fn print(&self, items: &[String], terminal: &mut Terminal) -> Result<(), CommandError> {
        for item in items {
            let item = on_one_line(item);
            if self.args.json {
                terminal.json_text(&format!(r#"{{"item":{item}}}"#))?;
            } else {
                terminal.json_text(&item)?;
            }
        }
        // The reader of a pipe is waiting for them.
        Ok(terminal.out.flush()?)
    }
}
