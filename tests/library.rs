//! The library's launcher, against real daemons.

use std::future::{pending, ready};
use std::ops::ControlFlow;
use std::time::Duration;

use blindfix::{DirectOptions, Error, Failure, Launcher, Network, ReadOptions, Reveal, Solution};

use crate::support::*;

/// On a task of its own, as a program would run it.
fn spawned<T: Send + 'static>(work: impl Future<Output = T> + Send + 'static) -> T {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .unwrap();
    runtime.block_on(runtime.spawn(work)).unwrap()
}

fn launcher(deployment: &Deployment) -> Launcher {
    let launcher = Launcher::open(deployment.path("graph.toml")).unwrap();
    launcher.patience(Duration::from_secs(3))
}

fn direct(check: bool) -> DirectOptions {
    let mut options = DirectOptions::default();
    (options.reveal, options.check) = (Reveal::All, check);
    options
}

#[track_caller]
fn assert_solves_the_square(solution: &Solution) {
    for (agent, value) in square_solution() {
        assert!(
            (solution.estimates()[agent].value[0] - value).abs() <= 1e-4,
            "{agent}"
        );
    }
}

#[test]
fn a_program_launches_on_the_terms_of_the_graph_and_learns_who_is_lost() {
    let terms = "--allow-direct --allow-check --tolerance 1e-4 --collusion 2 --min-agents 3";
    let mut deployment = Deployment::written_with(terms).started();
    let launch = |launcher: Launcher| spawned(launcher.launch(pending()));

    let sealed = launch(launcher(&deployment)).unwrap();
    assert_eq!(sealed.estimates()["a"].precision, Some(1e-4));
    let checked = launch(launcher(&deployment).options(direct(true))).unwrap();
    assert_solves_the_square(&checked);
    assert_eq!(checked.fit().unwrap().degrees_of_freedom, 2);
    assert!(checked.run().is_some() && checked.run() != sealed.run());

    deployment.daemons.remove("d");
    let failure = launch(launcher(&deployment).options(direct(false))).unwrap_err();
    assert!(
        matches!(failure.error(), Error::Run(_)) && failure.agents() == ["d"],
        "{failure:?}"
    );
    let without = launch(launcher(&deployment).options(direct(false)).skip_missing()).unwrap();
    assert_eq!(
        (
            without.estimates().len(),
            Vec::from_iter(without.left_out().into_keys())
        ),
        (3, vec!["d"])
    );
    let stopped = spawned(launcher(&deployment).wait(Duration::MAX).launch(ready(())));
    assert_eq!(stopped.unwrap_err().to_string(), "interrupted");
}

#[test]
fn a_program_tracks_until_it_has_had_enough() {
    let deployment = Deployment::written_with("--allow-direct --min-agents 3").started();
    let (sender, epochs) = std::sync::mpsc::channel();
    let keep = move |epoch: blindfix::Epoch| {
        let is_last = epoch.number == 3;
        sender.send(epoch).unwrap();
        if is_last {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    let every = Duration::from_millis(200);
    spawned(
        launcher(&deployment)
            .options(direct(false))
            .track(every, pending(), keep),
    )
    .unwrap();
    let epochs: Vec<_> = epochs.iter().collect();
    assert_eq!(
        Vec::from_iter(epochs.iter().map(|epoch| epoch.number)),
        [1, 2, 3]
    );
    assert_solves_the_square(&epochs[0].solution);
    spawned(launcher(&deployment).track(Duration::MAX, ready(()), |_| unreachable!())).unwrap();
}

#[test]
fn a_failure_gives_the_file_and_line_of_the_plain_error() {
    let scratch = Scratch::with_edges("from,to,value,sigma\na,b,1,0.1\nb,c,1,-0.1\n");
    let edges = scratch.path("edges.csv");
    let failure: Failure = Network::read_with(&edges, None, &ReadOptions::default()).unwrap_err();
    assert_eq!(
        (failure.file(), failure.line()),
        (Some(edges.as_path()), Some(3))
    );
    assert_eq!(
        Network::read(&edges, None).unwrap_err(),
        Error::Input(failure.to_string())
    );

    scratch.write("graph.toml", "version = 1\nbound = = 2\n");
    let failure = Launcher::open(scratch.path("graph.toml")).unwrap_err();
    assert_eq!(
        (failure.file(), failure.line()),
        (Some(scratch.path("graph.toml").as_path()), Some(2))
    );
}
