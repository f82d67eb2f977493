//! Runs the command as a user would, in a folder of its own.

mod check;
mod gate;
mod schema;

use std::io::Write;
use std::process::{Command, Stdio};

use serde_json::Value;

const BILL: &str = r#"{
  "$id": "https://shop.example/schemas/bill/1.0.0", "title": "Bill", "description": "A bill.",
  "type": "object",
  "properties": {"items": {"type": "array", "items": {"type": "number"}}, "total": {"type": "number"}, "memo": {"type": "string"}},
  "required": ["items", "total"], "additionalProperties": false,
  "qwed:constraints": ["total == sum(items)"]
}"#;

struct Folder(tempfile::TempDir);

struct Ran {
    status: i32,
    out: String,
    err: String,
}

impl Folder {
    /// It has `bill.json` from the start.
    fn new() -> Self {
        let folder = Folder(tempfile::tempdir().unwrap());
        folder.write("bill.json", BILL);
        folder
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        let path = self.0.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
        self
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_qv"));
        command
            .args(arguments.split(' '))
            .current_dir(self.0.path())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    fn run(&self, arguments: &str, input: impl AsRef<[u8]>) -> Ran {
        let mut child = self.command(arguments).spawn().unwrap();
        // The command may end without reading.
        _ = child.stdin.take().unwrap().write_all(input.as_ref());
        let output = child.wait_with_output().unwrap();
        let [out, err] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Ran { status: output.status.code().unwrap(), out, err }
    }
}

impl Ran {
    /// The value at `pointer` in each line of output.
    fn each(&self, pointer: &str) -> Value {
        self.out
            .lines()
            .map(|line| {
                serde_json::from_str::<Value>(line)
                    .unwrap()
                    .pointer(pointer)
                    .cloned()
                    .unwrap_or_default()
            })
            .collect()
    }
}
