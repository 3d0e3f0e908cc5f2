//! The library: how it settles options, and its launcher against real daemons.

use std::future::{pending, ready};
use std::ops::ControlFlow;
use std::time::Duration;

use blindfix::{
    DirectOptions, Error, Failure, Launcher, Network, ReadOptions, Reading, Reveal, SealedOptions,
    Simulation, Solution,
};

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
    launcher.patience(Duration::from_secs(2))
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
fn a_simulation_has_the_tolerance_of_the_commands_trials() {
    // Clocks that are read to a nanosecond, in seconds.
    let rows = [("a", "b", 100e-9), ("b", "c", 200e-9), ("a", "c", 303e-9)];
    let readings = rows.map(|(from, to, value)| Reading::new(from, to, [value], 1e-9));
    let network = Network::new(&readings, &[("a", &[0.0])]).unwrap();
    let usual = Simulation::new(&network).leader("b").plain();
    let mut finer = SealedOptions::default();
    finer.tolerance = 1e-13;
    for (simulation, tolerance) in [
        (usual.clone(), 1e-11),
        (usual.clone().options(SealedOptions::default()), 1e-11),
        (usual.clone().options(DirectOptions::default()), 1e-11),
        (usual.clone().options(finer.clone()), 1e-13),
        (usual.tolerance(1e-6).options(finer), 1e-6),
    ] {
        let estimate = &simulation.run().unwrap()["b"];
        assert_eq!(estimate.precision, Some(tolerance));
        assert!((estimate.value[0] - 101e-9).abs() <= tolerance);
    }
}

#[test]
fn a_launcher_can_ask_for_exactly_the_default_tolerance() {
    let deployment = Deployment::written_with("--tolerance 1e-3").started();
    let precision = |launcher: Launcher| {
        spawned(launcher.launch(pending())).unwrap().estimates()["a"].precision
    };
    let usual = || launcher(&deployment).options(SealedOptions::default());
    assert_eq!(precision(usual()), Some(1e-3));
    assert_eq!(precision(usual().tolerance(1e-6)), Some(1e-6));
}

#[test]
fn rejecting_blunders_implies_the_check() {
    let rows = (0..5).flat_map(|to| (0..to).map(move |from| (from, to)));
    let rows = rows.map(|(from, to)| {
        let blunder = if to == 1 { 5 } else { 0 };
        format!("n{from},n{to},{},0.1\n", to - from + blunder)
    });
    let scratch = Scratch::with_edges(&format!("from,to,value,sigma\n{}", String::from_iter(rows)));
    let init = "init edges.csv --out . --allow-check --min-agents 3";
    scratch.blindfix(init).succeeds();
    let _daemons = [0, 1, 2, 3, 4].map(|agent| {
        let config = format!("agents/n{agent}/agent.toml");
        Process::start(scratch.command(AGENT).args(["--config", &config]))
    });
    let launch = |options: blindfix::Options| {
        let launcher = Launcher::open(scratch.path("graph.toml")).unwrap();
        spawned(
            launcher
                .reject_blunders()
                .options(options)
                .launch(pending()),
        )
    };
    let solution = launch(direct(false).into()).unwrap();
    let [rejected] = &solution.fit().unwrap().rejected[..] else {
        panic!("{solution:?}")
    };
    assert_eq!([&rejected.from, &rejected.to], ["n0", "n1"]);
    assert!((solution.estimates()["n1"].value[0] + 1.0).abs() <= 1e-6);

    let refusal = launch(SealedOptions::default().into()).unwrap_err();
    let command = scratch.blindfix("launch graph.toml --protocol sealed --reject-blunders");
    command.fails(2, &[&refusal.to_string(), "needs --protocol direct"]);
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
