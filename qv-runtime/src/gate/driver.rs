//! Runs the loop of asking, validating and asking again.

use std::ops::ControlFlow;

use super::Gate;
use super::outcome::Outcome;
use crate::protocol::reply::Reply;

/// What [`Gate::run`] passes to your closure when it needs a reply from the model.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Turn {
    /// The number of this attempt, counted from one.
    pub attempt: usize,
    /// On a retry, the reply that failed. Send it back as the model's turn.
    pub previous: Option<Reply>,
    /// On a retry, the feedback to send to the model after the failed reply.
    pub feedback: Option<String>,
}

impl<T> Gate<T> {
    /// Starts a new exchange, and calls `ask` for a reply until there is an outcome other than
    /// [`Outcome::Retry`].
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
            let reply = ask(turn)?.into();
            match self.next_turn(reply) {
                ControlFlow::Continue(next) => turn = next,
                ControlFlow::Break(outcome) => return Ok(outcome),
            }
        }
    }

    /// The asynchronous form of [`Gate::run`], for any runtime. The future is `Send` if `ask` and
    /// its futures are.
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

    /// Submits a reply, and returns either the turn for a retry or the final outcome.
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
