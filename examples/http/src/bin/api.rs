//! A strict API contract in axum, which answers 422 with a problem report.
//!
//! It serves on a loopback port, sends itself two requests, and ends.

use axum::body::Bytes;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::{Json, Router, routing};
use qv::Verified;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

#[derive(Verified)]
#[serde(deny_unknown_fields)]
#[invariant(from != to, at = to)]
struct Transfer {
    from: String,
    to: String,
    #[qv(exclusive_minimum = 0, multiple_of = 0.01)]
    amount: f64,
}

async fn transfer(body: Bytes) -> Response {
    match Transfer::validate_json(body) {
        Ok(transfer) => format!("sent {} to {}", transfer.amount, transfer.to).into_response(),
        Err(violations) => {
            let content_type = [(header::CONTENT_TYPE, "application/problem+json")];
            (StatusCode::UNPROCESSABLE_ENTITY, content_type, Json(violations.report()))
                .into_response()
        }
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> std::io::Result<()> {
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let address = listener.local_addr()?;
    tokio::spawn(
        axum::serve(listener, Router::new().route("/transfers", routing::post(transfer)))
            .into_future(),
    );

    let requests = [
        (r#"{"from":"a","to":"b","amount":19.99}"#, 200),
        (r#"{"from":"a","to":"b","amount":0.001,"admin":true}"#, 422),
    ];
    for (body, status) in requests {
        let (mut stream, mut response) = (TcpStream::connect(address).await?, String::new());
        let request =
            format!("POST /transfers HTTP/1.0\r\nContent-Length: {}\r\n\r\n{body}", body.len());
        stream.write_all(request.as_bytes()).await?;
        stream.read_to_string(&mut response).await?;
        assert!(response.starts_with(&format!("HTTP/1.0 {status}")));
        println!("{response}\n");
    }
    Ok(())
}
