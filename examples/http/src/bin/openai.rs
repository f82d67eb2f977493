//! Drives the `async-openai` client through a retry.
//!
//! By default it talks to a scripted server on a loopback port. Set `OPENAI_BASE_URL` and
//! `OPENAI_API_KEY`, and `OPENAI_MODEL` if you like, to use a real one.

use std::env;
use std::error::Error;

use async_openai::Client;
use async_openai::config::OpenAIConfig;
use async_openai::error::OpenAIError;
use axum::{Json, Router, routing};
use qv::{Api, Contract, Gate, GateOptions, Outcome, Verified};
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
    let (client, api, contract) =
        (&Client::with_config(config().await?), Api::OpenAiChat, Contract::<Bill>::new());
    let mut request = contract.output_request(api)?;
    request["model"] = env::var("OPENAI_MODEL").unwrap_or("gpt-4o-mini".to_owned()).into();
    let mut messages = vec![
        json!({"role": "user", "content": "Read this bill: tea 4.40, scone 3.30, in all 7.70."}),
    ];

    let mut gate = Gate::with_options(&contract, GateOptions::new().dialect(api.dialect()));
    let outcome = gate.run_async(|turn| {
        if let Some((previous, feedback)) = turn.previous.zip(turn.feedback) {
            println!("{}\n{feedback}\n", previous.text);
            messages.extend([
                json!({"role": "assistant", "content": previous.text}),
                json!({"role": "user", "content": feedback}),
            ]);
        }
        let mut request = request.clone();
        request["messages"] = json!(messages);
        async move {
            let body: Value = client.chat().create_byot(request).await?;
            Ok::<_, OpenAIError>(api.read(body.to_string()))
        }
    });
    match outcome.await? {
        Outcome::Valid(accepted) => {
            println!("valid on attempt {}: {:?}", accepted.attempts.len(), accepted.value)
        }
        other => return Err(format!("{other:?}").into()),
    }
    Ok(())
}
