//! Drives the `async-openai` client through a retry.
//!
//! By default it talks to a scripted server on a loopback port. Set `OPENAI_BASE_URL` and
//! `OPENAI_API_KEY`, and `OPENAI_MODEL` if you like, to use a real one.

use std::env;
use std::error::Error;

use async_openai::Client;
use async_openai::config::OpenAIConfig;
use axum::{Json, Router, routing};
use qv::{Api, Contract, Verified};
use serde_json::{Value, json};

/// A bill, as read from a note.
#[derive(Debug, Verified)]
#[invariant(total == sum(items))]
struct Bill {
    items: Vec<f64>,
    total: f64,
    #[serde(default)]
    tags: Vec<String>,
}

/// Gets the total wrong until it is given feedback.
async fn scripted_model(Json(request): Json<Value>) -> Json<Value> {
    assert_eq!(request["response_format"]["json_schema"]["strict"], true);
    let total = if request["messages"][2]["role"] == "user" { 7.7 } else { 77.0 };
    let content = json!({"items": [4.4, 3.3], "total": total, "tags": null}).to_string();
    Json(
        json!({"object": "chat.completion", "choices": [{"finish_reason": "stop", "message": {"content": content}}]}),
    )
}

async fn config() -> Result<OpenAIConfig, Box<dyn Error>> {
    if let Ok(url) = env::var("OPENAI_BASE_URL") {
        let key = env::var("OPENAI_API_KEY")
            .map_err(|_| "OPENAI_BASE_URL needs OPENAI_API_KEY beside it")?;
        return Ok(OpenAIConfig::new().with_api_base(url).with_api_key(key));
    }
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
    let url = format!("http://{}", listener.local_addr()?);
    tokio::spawn(
        axum::serve(
            listener,
            Router::new().route("/chat/completions", routing::post(scripted_model)),
        )
        .into_future(),
    );
    Ok(OpenAIConfig::new().with_api_base(url).with_api_key("none"))
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn Error>> {
    let client = &Client::with_config(config().await?);
    let request = json!({
        "model": env::var("OPENAI_MODEL").unwrap_or("gpt-4o-mini".to_owned()),
        "messages": [{"role": "user", "content": "Read this bill: tea 4.40, scone 3.30, in all 7.70."}],
    });
    let bill = Contract::<Bill>::new()
        .ask(Api::OpenAiChat, request)?
        .send_async(|body| async move {
            client.chat().create_byot(body).await.map(|response: Value| response.to_string())
        })
        .await?
        .into_result()?;
    println!("{bill:?}");
    assert_eq!(bill.total, 7.7);
    Ok(())
}
