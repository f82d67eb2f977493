//! Drives `ask` step by step: waits after a rate limit, and rejects an order that is out of stock.
//!
//! It talks to a scripted server on a loopback port, which is both the model and the warehouse.

use std::error::Error;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use axum::extract::Path;
use axum::http::StatusCode;
use axum::{Json, Router, routing};
use qv::{Api, Contract, Outcome, Verified};
use serde_json::{Value, json};

/// The longest wait before the program gives up on a busy provider.
const MAX_DELAY: Duration = Duration::from_secs(8);

/// An order of one article.
#[derive(Debug, PartialEq, Verified)]
struct Order {
    /// The article's code in the catalogue.
    #[qv(pattern = "^[A-Z]+-[0-9]+$")]
    sku: String,
    #[qv(minimum = 1)]
    quantity: u32,
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn Error>> {
    let server = start_scripted_server().await?;
    let http = reqwest::Client::builder().no_proxy().build()?;
    let task = "Order two tins of green tea. The catalogue has TEA-1 (sencha) and TEA-2 (bancha).";
    let request = json!({"model": "scripted", "messages": [{"role": "user", "content": task}]});

    let mut conversation = Contract::<Order>::new().ask(Api::OpenAiChat, request)?.start()?;
    let mut delay = Duration::from_millis(100);
    let outcome = loop {
        let post = http.post(format!("{server}/chat")).json(conversation.request());
        let response = post.send().await?;
        let is_busy = response.status() == StatusCode::TOO_MANY_REQUESTS;

        let mut outcome = conversation.submit(response.bytes().await?);
        if let Outcome::Valid(found) = &outcome {
            let order = &found.value;
            let url = format!("{server}/stock/{}", order.sku);
            let in_stock: u32 = http.get(url).send().await?.json().await?;
            if in_stock < order.quantity {
                outcome = conversation.reject("/sku", "that article is sold out");
            }
        }
        match outcome {
            Outcome::Retry(retry) => println!("asking again:\n{}\n", retry.feedback),
            // The request has not changed, so the next round sends it again.
            Outcome::ProviderError(unanswered) if is_busy && delay <= MAX_DELAY => {
                println!("waiting {delay:?}: {unanswered}\n");
                tokio::time::sleep(delay).await;
                delay *= 2;
            }
            outcome => break outcome,
        }
    };

    if let Some(usage) = outcome.usage() {
        println!("tokens: {} in, {} out", usage.input_tokens, usage.output_tokens);
    }
    let order = outcome.into_result()?;
    println!("{order:?}");
    assert_eq!(order, Order { sku: "TEA-2".to_owned(), quantity: 2 });
    Ok(())
}

async fn start_scripted_server() -> std::io::Result<String> {
    let socket = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
    let url = format!("http://{}", socket.local_addr()?);
    let routes = Router::new()
        .route("/chat", routing::post(scripted_model))
        .route("/stock/{sku}", routing::get(scripted_stock));
    tokio::spawn(axum::serve(socket, routes).into_future());
    Ok(url)
}

/// Is busy at first, and then orders the first article until it hears that this is sold out.
async fn scripted_model(Json(request): Json<Value>) -> (StatusCode, Json<Value>) {
    static IS_BUSY: AtomicBool = AtomicBool::new(true);
    if IS_BUSY.swap(false, Ordering::Relaxed) {
        let error = json!({"code": "rate_limit_exceeded", "message": "Too many requests"});
        return (StatusCode::TOO_MANY_REQUESTS, Json(json!({"error": error})));
    }
    let sku = if request["messages"].to_string().contains("sold out") { "TEA-2" } else { "TEA-1" };
    let content = json!({"sku": sku, "quantity": 2}).to_string();
    let body = json!({
        "choices": [{"message": {"content": content}, "finish_reason": "stop"}],
        "usage": {"prompt_tokens": 90, "completion_tokens": 12},
    });
    (StatusCode::OK, Json(body))
}

async fn scripted_stock(Path(sku): Path<String>) -> Json<u32> {
    Json(if sku == "TEA-1" { 0 } else { 40 })
}
