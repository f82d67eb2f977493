//! Asks a model for a checked value in one call, over `reqwest`.
//!
//! By default it talks to a scripted server on a loopback port. To use a real one, set `QV_MODEL`,
//! and `QV_CHAT_URL` to its Chat Completions endpoint:
//!
//! - Ollama: `http://localhost:11434/v1/chat/completions`
//! - llama.cpp: `http://localhost:8080/v1/chat/completions`

use std::env;
use std::error::Error;

use axum::{Json, Router, routing};
use qv::{Api, Contract, GateOptions, Verified};
use serde_json::{Value, json};

/// A stay at a hotel, within one month.
#[derive(Debug, PartialEq, Verified)]
#[invariant(nights == leaves - arrives)]
struct Stay {
    /// The day of the month.
    arrives: u8,
    /// The day of the month.
    leaves: u8,
    nights: u8,
}

/// Counts days for nights, until the feedback names the rule.
async fn scripted_model(Json(request): Json<Value>) -> Json<Value> {
    let feedback = request["messages"][2]["content"].as_str().unwrap_or_default();
    let nights = if feedback.contains("nights == leaves - arrives") { 3 } else { 4 };
    let content = json!({"arrives": 12, "leaves": 15, "nights": nights}).to_string();
    Json(json!({"choices": [{"message": {"content": content}, "finish_reason": "stop"}]}))
}

async fn start_scripted_server() -> std::io::Result<String> {
    let socket = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
    let url = format!("http://{}/", socket.local_addr()?);
    let routes = Router::new().route("/", routing::post(scripted_model));
    tokio::spawn(axum::serve(socket, routes).into_future());
    Ok(url)
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn Error>> {
    let url = &match env::var("QV_CHAT_URL") {
        Ok(url) => url,
        Err(_) => start_scripted_server().await?,
    };
    let http = &reqwest::Client::builder().no_proxy().build()?;
    let request = json!({
        "model": env::var("QV_MODEL").unwrap_or("llama3.2".to_owned()),
        "messages": [{"role": "user", "content": "We arrive on 12 May and leave on 15 May."}],
    });

    let outcome = Contract::<Stay>::new()
        .ask(Api::OpenAiChat, request)?
        .options(GateOptions::new().retries(2))
        .send_async(|body| async move { http.post(url).json(&body).send().await?.bytes().await })
        .await?;

    let attempts = outcome.attempts().len();
    let stay = outcome.into_result()?;
    println!("valid on attempt {attempts}: {stay:?}");
    assert_eq!(stay, Stay { arrives: 12, leaves: 15, nights: 3 });
    Ok(())
}
