//! Runs the loop of asking, validating and asking again.

use std::ops::ControlFlow;

use super::Gate;
use super::outcome::Outcome;
use crate::protocol::reply::Reply;

/// What the driver tells your closure when it wants a reply.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Turn {
    /// Counted from one.
    pub attempt: usize,
    /// On a retry, the reply that failed. Send it back as the model's turn.
    pub previous: Option<Reply>,
    /// On a retry, what to tell the model after that.
    pub feedback: Option<String>,
}

impl<T> Gate<T> {
    /// Asks until there is an outcome other than [`Outcome::Retry`]. It starts a new exchange.
    ///
    /// # Errors
    ///
    /// The first error of `ask`, unchanged.
    pub fn run<R: Into<Reply>, E>(
        &mut self,
        mut ask: impl FnMut(Turn) -> Result<R, E>,
    ) -> Result<Outcome<T>, E> {
        let mut turn = self.first_turn();
        loop {
            match self.next_turn(ask(turn)?.into()) {
                ControlFlow::Continue(next) => turn = next,
                ControlFlow::Break(outcome) => return Ok(outcome),
            }
        }
    }

    /// As [`Gate::run`], on any async runtime. The future is `Send` if `ask` and its futures are.
    ///
    /// # Errors
    ///
    /// The first error of `ask`, unchanged.
    pub async fn run_async<R: Into<Reply>, E, F>(
        &mut self,
        mut ask: impl FnMut(Turn) -> F,
    ) -> Result<Outcome<T>, E>
    where
        F: Future<Output = Result<R, E>>,
    {
        let mut turn = self.first_turn();
        loop {
            let reply = ask(turn).await?.into();
            match self.next_turn(reply) {
                ControlFlow::Continue(next) => turn = next,
                ControlFlow::Break(outcome) => return Ok(outcome),
            }
        }
    }

    fn first_turn(&mut self) -> Turn {
        self.reset();
        Turn { attempt: 1, previous: None, feedback: None }
    }

    fn next_turn(&mut self, reply: Reply) -> ControlFlow<Outcome<T>, Turn> {
        match self.submit_ref(&reply) {
            Outcome::Retry(retry) => ControlFlow::Continue(Turn {
                attempt: retry.error.attempts.len() + 1,
                previous: Some(reply),
                feedback: Some(retry.feedback),
            }),
            outcome => ControlFlow::Break(outcome),
        }
    }
}
