//! An rmcp server whose tool is guarded by its argument type, and a client in the same process.
//!
//! Only the derives differ from plain rmcp. The check of the schemas needs Node, and
//! `npm install --prefix .ci/node` in the repository.

use std::error::Error;
use std::process::Command;
use std::sync::atomic::{AtomicUsize, Ordering};

use qv::Verified;
use rmcp::handler::server::wrapper::{Json, Parameters};
use rmcp::model::CallToolRequestParams;
use rmcp::{ServiceExt, object, tool, tool_router};
use serde::Serialize;
use serde_json::json;

#[derive(qv::Deserialize, Verified)]
#[invariant(first <= last)]
struct Rows {
    #[schemars(description = "The first row to read", range(min = 1))]
    first: u32,
    #[schemars(description = "The last row to read", range(max = 50))]
    last: u32,
}

#[derive(Serialize, qv::Deserialize, Verified)]
#[invariant(count == len(rows))]
struct Page {
    rows: Vec<String>,
    count: usize,
}

static HANDLER_RUNS: AtomicUsize = AtomicUsize::new(0);

#[derive(Clone)]
struct Table;

#[tool_router(server_handler)]
impl Table {
    #[tool(description = "Reads a range of rows")]
    fn read(&self, Parameters(Rows { first, last }): Parameters<Rows>) -> Json<Page> {
        HANDLER_RUNS.fetch_add(1, Ordering::Relaxed);
        let rows: Vec<_> = (first..=last).map(|row| format!("row {row}")).collect();
        Json(Page { count: rows.len(), rows })
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn Error>> {
    let (server_end, client_end) = tokio::io::duplex(1 << 16);
    let (server, client) = tokio::join!(Table.serve(server_end), ().serve(client_end));
    let (_server, client) = (server?, client?);
    let read =
        |arguments| client.call_tool(CallToolRequestParams::new("read").with_arguments(arguments));

    for (arguments, faults) in [
        (object!({"first": 0, "last": 9999}), &["$.first", "$.last", "at most 50"][..]),
        (object!({"first": 9, "last": 2}), &["first <= last"]),
    ] {
        let result = read(arguments).await?;
        let text = &result.content[0].as_text().ok_or("the error has no text")?.text;
        println!("{text}\n");
        assert_eq!(result.is_error, Some(true));
        assert!(faults.iter().all(|fault| text.contains(fault)));
    }
    assert_eq!(HANDLER_RUNS.load(Ordering::Relaxed), 0);

    let result = read(object!({"first": 2, "last": 3})).await?;
    assert_eq!(result.structured_content, Some(json!({"rows": ["row 2", "row 3"], "count": 2})));
    assert_eq!(HANDLER_RUNS.load(Ordering::Relaxed), 1);

    let tool = json!(client.list_all_tools().await?[0]);
    let schemas = [&tool["inputSchema"], &tool["outputSchema"]].map(ToString::to_string);
    println!("{}", schemas.join("\n"));
    assert_eq!(tool["inputSchema"]["properties"]["last"]["maximum"], 50);
    assert!(schemas[0].contains("first <= last"));
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/../../.ci/node/compile.mjs");
    let ajv = Command::new("node").arg(script).args(schemas).status()?;
    assert!(ajv.success(), "strict Ajv did not compile the schemas");
    Ok(())
}
