//! Shows each line of an invoice as it arrives, stops a bad reply early, and finishes on the retry.
//!
//! It talks to a scripted model on a loopback port.

use std::convert::Infallible;
use std::error::Error;
use std::time::Duration;

use axum::response::sse::{Event, Sse};
use axum::{Json, Router, routing};
use futures_util::{Stream, StreamExt, stream};
use qv::{Api, Contract, GateOptions, Outcome, Verified};
use serde_json::{Value, json};

/// An invoice.
#[derive(Debug, Verified)]
#[invariant(total == sum(lines, |line| line.amount))]
struct Invoice {
    lines: Vec<Line>,
    total: f64,
}

#[derive(Debug, PartialEq, Verified)]
#[invariant(amount == quantity * price)]
struct Line {
    article: String,
    quantity: u32,
    price: f64,
    amount: f64,
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn Error>> {
    let url = start_scripted_model().await?;
    let http = reqwest::Client::builder().no_proxy().build()?;
    let request = json!({
        "model": "scripted",
        "stream": true,
        "messages": [{"role": "user", "content": "2 teas at 3.50, 3 buns at 1.20, 1 jam at 4.00"}],
    });
    let ask = Contract::<Invoice>::new().ask(Api::OpenAiChat, request)?;
    let mut conversation = ask.options(GateOptions::new().stream_rules(true)).start()?;

    let mut shown = Vec::new();
    let outcome = loop {
        // Items are provisional, and each attempt gives them from the start.
        shown.clear();
        let mut response = http.post(&url).json(conversation.request()).send().await?;
        let outcome = loop {
            let Some(chunk) = response.chunk().await? else { break conversation.finish() };
            let pushed = conversation.push(chunk);
            for line in conversation.take_items::<Line>("/lines")? {
                println!("{} × {}: {:.2}", line.quantity, line.article, line.amount);
                shown.push(line);
            }
            if let Err(violations) = pushed {
                println!("stopping the model: {violations}\n");
                break conversation.cancel();
            }
        };
        // Dropping the response closes the connection, which stops the model.
        drop(response);
        if !matches!(outcome, Outcome::Retry(_)) {
            break outcome;
        }
    };

    assert_eq!(outcome.attempts().len(), 2);
    let invoice = outcome.into_result()?;
    println!("total: {:.2}", invoice.total);
    assert_eq!(shown, invoice.lines);
    Ok(())
}

async fn start_scripted_model() -> std::io::Result<String> {
    let socket = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
    let url = format!("http://{}/chat", socket.local_addr()?);
    let routes = Router::new().route("/chat", routing::post(scripted_model));
    tokio::spawn(axum::serve(socket, routes).into_future());
    Ok(url)
}

/// Writes a few characters at a time. It miscalculates the second line until it is corrected.
async fn scripted_model(
    Json(request): Json<Value>,
) -> Sse<impl Stream<Item = Result<Event, Infallible>>> {
    let is_corrected = request["messages"].to_string().contains("$.lines[1].amount");
    let buns = if is_corrected { 3.6 } else { 3.2 };
    let invoice = json!({
        "lines": [
            {"article": "tea", "quantity": 2, "price": 3.5, "amount": 7},
            {"article": "bun", "quantity": 3, "price": 1.2, "amount": buns},
            {"article": "jam", "quantity": 1, "price": 4, "amount": 4},
        ],
        "total": 14.6,
    });
    let characters: Vec<char> = invoice.to_string().chars().collect();
    let mut choices = Vec::new();
    for piece in characters.chunks(8) {
        choices.push(json!({"delta": {"content": piece.iter().collect::<String>()}}));
    }
    choices.push(json!({"delta": {}, "finish_reason": "stop"}));
    Sse::new(stream::iter(choices).then(|choice| async move {
        tokio::time::sleep(Duration::from_millis(10)).await;
        Ok(Event::default().data(json!({"choices": [choice]}).to_string()))
    }))
}
