//! Runs jobs side by side, within the limit of `make -j`.

use std::sync::mpsc;
use std::{env, thread};

use jobserver::{Acquired, Client};

use crate::failure::{Context, Result};

enum Event {
    Token(Acquired),
    /// A job has ended, and gives back its token unless it had this process's own.
    Done(Option<Acquired>, thread::Result<Result>),
}

/// Starts the jobs in order, and no more of them after one has failed.
pub fn run_all<Job: Send>(jobs: Vec<Job>, run: impl Fn(Job) -> Result + Sync) -> Result {
    if jobs.len() < 2 {
        return jobs.into_iter().try_for_each(run);
    }
    let (sender, events) = mpsc::channel();
    let tokens = sender.clone();
    let helper = client()?.into_helper_thread(move |token| _ = token.map(|token| tokens.send(Event::Token(token))));
    let helper = helper.cannot("use", "the jobserver")?;
    jobs.iter().skip(1).for_each(|_| helper.request_token());
    thread::scope(|scope| {
        let (mut jobs, mut free, mut running, mut outcome) = (jobs.into_iter(), Some(None), 0, Ok(()));
        loop {
            if let Some((token, job)) =
                free.take().and_then(|token| Some((token, jobs.next().filter(|_| outcome.is_ok())?)))
            {
                let (sender, run) = (sender.clone(), &run);
                let work = std::panic::AssertUnwindSafe(move || run(job));
                scope.spawn(move || sender.send(Event::Done(token, std::panic::catch_unwind(work))).ok());
                running += 1;
            }
            if running == 0 {
                return outcome;
            }
            match events.recv().expect("this thread has a sender") {
                Event::Token(token) => free = Some(Some(token)),
                Event::Done(token, result) => {
                    (free, running) = (Some(token), running - 1);
                    outcome = outcome.and(result.unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
                }
            }
        }
    })
}

/// make's own pool of tokens. Before version 4.4 it shares that only with recipes that start with `+`; the others
/// learn just the limit.
fn client() -> Result<Client> {
    #[allow(unsafe_code)]
    // SAFETY: it takes the descriptors only if they are pipes, and this process has no pipe of its own open now.
    let inherited = unsafe { Client::from_env_ext(true) };
    inherited.client.or_else(|_| {
        let flags = env::var("MAKEFLAGS").unwrap_or_default();
        let asked = flags.split(' ').filter_map(|word| word.strip_prefix("-j")?.parse().ok()).next_back();
        let cores = thread::available_parallelism().map_or(1, usize::from);
        Client::new(asked.unwrap_or(cores).clamp(1, cores) - 1).cannot("make", "a jobserver")
    })
}
