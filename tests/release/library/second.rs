//! A program that uses every item that the second release added.

use std::collections::BTreeMap;
use std::future::{pending, ready};
use std::hash::Hash;
use std::ops::ControlFlow;
use std::path::Path;
use std::time::{Duration, SystemTime};

use blindfix::{
    Agent, AgentHandle, Anchor, DirectOptions, Epoch, Error, Estimate, Failure, Finding, Fit,
    Launcher, Measurements, Method, Network, Options, ReadOptions, Reading, Reveal, Sigmas,
    Simulation, Solution, Subject, Update, Updates,
};

use super::{data, error, shared, spawnable};
use crate::release::{Daemons, SECOND, TRIAL};
use crate::support::{LIMIT, block_on, square_solution};

#[test]
fn the_types_keep_their_traits_and_variants() {
    fn cloned<T: Clone>() {}
    fn compared<T: PartialEq>() {}
    fn copied<T: Copy>() {}
    fn defaulted<T: Default>() {}
    fn key<T: Ord + Hash>() {}
    shared::<(AgentHandle, Launcher, Updates)>();
    data::<(Anchor, DirectOptions, Epoch, Failure, Finding, Fit)>();
    data::<(ReadOptions, Sigmas, Solution, Subject, Update)>();
    cloned::<AgentHandle>();
    compared::<(DirectOptions, Estimate, Finding, Fit, Sigmas, Update)>();
    copied::<(Sigmas, Subject)>();
    defaulted::<(DirectOptions, Measurements, ReadOptions)>();
    key::<Subject>();
    error::<Failure>();

    // These two may be matched without a wildcard, so they can gain no variant.
    let (Sigmas::Plausible | Sigmas::TooSmall(_) | Sigmas::NotGiven) = Sigmas::TooSmall(2.0_f64);
    let (Subject::Reading(index) | Subject::Anchor(index) | Subject::FixedAnchor(index)) =
        Subject::Anchor(1_usize);
    assert_eq!(index, 1);
}

#[test]
fn the_options_keep_their_fields_and_defaults() {
    let Method::Direct(direct) = Options::from(DirectOptions::default()).method else {
        panic!("these are the options of direct")
    };
    let terms: (f64, u32, Option<u32>) = (direct.tolerance, direct.collusion, direct.min_agents);
    assert_eq!(terms, (1e-6, 63, None));
    assert_eq!((direct.reveal, direct.check), (Reveal::Leader, false));
}

fn checking() -> DirectOptions {
    let mut options = DirectOptions::default();
    (options.reveal, options.check) = (Reveal::All, true);
    options
}

#[test]
fn a_network_with_covariances_is_built_and_solved_as_before() -> Result<(), Error> {
    let covariance = [[0.04, 0.01], [0.01, 0.09]];
    let readings = [
        Reading::with_covariance("a", "b", [1.0, 2.0], &covariance)?,
        Reading::new("b", "c", [1.0, 1.0], 0.1),
    ];
    let anchors = [
        Anchor::new("a", [Some(10.0), None]),
        Anchor::new(String::from("c"), vec![12.0, 3.0]).sigma(0.5),
        Anchor::new("b", [11.0, 2.0]).covariance(&[vec![1.0, 0.0], vec![0.0, 1.0]])?,
    ];
    let network: Result<Network, Failure> = Network::with_anchors(&readings, &anchors);
    let network = network?;
    let solution: Result<Solution, Failure> = Simulation::new(&network).options(checking()).solve();
    let solution = solution?;
    let estimates: BTreeMap<&str, &Estimate> = solution.estimates();
    assert!((estimates["b"].value[0] - 11.0).abs() <= 1e-6);
    let covariance: &Vec<Vec<f64>> = &estimates["a"].covariance;
    assert!(covariance[0][0] == 0.0 && covariance[1][1] > 0.0);
    let (kept, left_out): (Vec<&str>, BTreeMap<&str, &str>) =
        (solution.kept(), solution.left_out());
    assert!(kept.is_empty() && left_out.is_empty());
    let (fit, run): (Option<&Fit>, Option<&str>) = (solution.fit(), solution.run());
    assert_eq!((fit.unwrap().degrees_of_freedom, run), (3, None));

    // Without options, direct does what sealed cannot.
    assert_eq!(Simulation::new(&network).plain().run()?["a"].value[0], 10.0);
    Ok(())
}

#[test]
fn files_are_read_and_checked_as_before() -> Result<(), Error> {
    let scratch = SECOND.copy_of("input");
    scratch.write("levels.csv", "p,q,dh (m),length\na,b,1.5,4\n");
    let options = ReadOptions::default().columns("from=p,to=q")?;
    let options = options.sigma_per_km(0.001).unit("m");
    let levels = Network::read_with(scratch.path("levels.csv"), None, &options)?;
    let notes: &[String] = levels.notes();
    assert!(!notes.is_empty());
    let a = Simulation::new(&levels).plain().run()?.remove("a").unwrap();
    assert!((a.value[0] + 0.75).abs() <= 1e-6 && (a.std_dev - 0.001).abs() <= 1e-12);

    let network = Network::read(scratch.path("blunder.csv"), None)?;
    let fit: Fit = network.check()?;
    let stored = &SECOND.stored_json("simulate-suspect")["fit"];
    let (omega, freedom): (f64, usize) = (fit.omega, fit.degrees_of_freedom);
    assert!((omega - stored["sum_of_squares"].as_f64().unwrap()).abs() <= 1e-6);
    assert_eq!(fit.variance_factor(), Some(omega / freedom as f64));
    assert!(fit.is_too_high() && !fit.is_too_low() && fit.sigmas == Sigmas::Plausible);
    let lists: [&Vec<Finding>; 3] = [&fit.suspects, &fit.rejected, &fit.residuals];
    assert_eq!(lists.map(Vec::len), [7, 0, 10]);

    let (mended, fit): (Network, Fit) = network.without_blunders()?;
    assert!(mended.check()?.suspects.is_empty());
    let worst = fit.rejected[0].clone();
    let place: (Subject, String, String, Option<u64>) =
        (worst.subject, worst.from, worst.to, worst.line);
    assert_eq!(
        place,
        (Subject::Reading(0), "a".into(), "b".into(), Some(2))
    );
    let (residual, statistic): (Option<Vec<f64>>, f64) = (worst.residual, worst.statistic);
    assert!(residual.unwrap()[0] < -1.0 && statistic > 1000.0);
    assert_eq!(
        (worst.freedom, worst.unchecked, worst.inseparable),
        (1_usize, false, false)
    );

    scratch.write("bad.csv", "from,to,value\na,b,1\nb,c,one\n");
    let bad = scratch.path("bad.csv");
    let failure = Network::read_with(&bad, None, &ReadOptions::default()).unwrap_err();
    let place: (Option<&Path>, Option<u64>, &[String]) =
        (failure.file(), failure.line(), failure.agents());
    assert_eq!(place, (Some(bad.as_path()), Some(3), &[][..]));
    assert_eq!(failure.error(), &Error::from(failure.clone()));
    Ok(())
}

#[test]
fn a_launcher_launches_and_tracks_as_before() -> Result<(), Failure> {
    let scratch = SECOND.copy_of("trial");
    let _daemons = Daemons::of_today(&scratch, &TRIAL);
    let graph = scratch.path("running.toml");
    let is_right = |solution: &Solution| {
        (solution.estimates()["a"].value[0] - square_solution()[0].1).abs() <= 1e-6
    };
    let launcher = Launcher::open_as(&graph, scratch.path("launcher"))?.options(checking());
    let launcher = launcher.patience(LIMIT).wait(LIMIT).skip_missing();
    assert!(is_right(&block_on(spawnable(launcher.launch(pending())))?));

    // Nothing may be absent from this graph, so nothing can be rejected.
    let rejecting = Launcher::open(&graph)?
        .options(checking())
        .reject_blunders();
    let refusal = block_on(rejecting.launch(pending())).unwrap_err();
    assert!(matches!(refusal.error(), Error::Input(_)), "{refusal}");

    let mut solved = Vec::new();
    let on_epoch = |epoch: Epoch| {
        let (number, duration): (u64, Duration) = (epoch.number, epoch.duration);
        let (failure, origin_changed): (Option<String>, bool) =
            (epoch.failure, epoch.origin_changed);
        assert!((1..100).contains(&number) && duration < LIMIT && !origin_changed);
        solved.extend(failure.is_none().then_some(epoch.solution));
        match solved.len() {
            2 => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        }
    };
    let every = Duration::from_millis(100);
    block_on(Launcher::open(&graph)?.track(every, pending(), on_epoch))?;
    assert!(solved.len() == 2 && solved.iter().all(is_right));
    let stop = |_| ControlFlow::Break(());
    block_on(spawnable(Launcher::open(&graph)?.track(
        every,
        ready(()),
        stop,
    )))
}

#[test]
fn an_embedded_agent_is_fed_as_before() -> Result<(), Error> {
    let scratch = SECOND.copy_of("trial");
    let daemons = Daemons::of_today(&scratch, &TRIAL);
    // In place of a, which calls its neighbours and so can listen anywhere.
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    drop(listener);
    scratch.edit("agents/a/agent.toml", "127.0.0.1:7401", &address);
    scratch.edit("running.toml", &daemons.addresses["a"], &address);

    let config = scratch.path("agents/a/agent.toml");
    let failing = Agent::open(&config)?.try_measurements(|| Err::<Measurements, _>("no signal"));
    block_on(failing.serve(ready(())))?;

    let agent = Agent::open(&config)?;
    let handle: AgentHandle = agent.handle();
    let mut updates: Updates = handle.updates();
    let stranger = handle.put(&Measurements::new().reading_to("z", [1.0]));
    assert!(matches!(stranger, Err(Error::Input(_))));
    let launcher = Launcher::open(scratch.path("running.toml"))?.wait(LIMIT);
    let update: Option<Update> = block_on(async {
        tokio::spawn(agent.serve(pending()));
        let readings = Measurements::new().reading_to("b", [1.2517]);
        handle.put(&readings.reading_to("c", [4.0331]))?;
        launcher.launch(pending()).await?;
        Ok::<_, Error>(updates.next().await)
    })?;
    let update = update.unwrap();
    let (run, epoch, time): (String, Option<u64>, SystemTime) =
        (update.run, update.epoch, update.time);
    assert!(run.len() == 16 && epoch.is_none() && time > SystemTime::UNIX_EPOCH);
    let (left_out, missed): (Vec<String>, u64) = (update.left_out, update.missed);
    assert!(left_out.is_empty() && missed == 0);
    let estimate: Result<Estimate, String> = update.estimate;
    assert!((estimate.unwrap().value[0] - square_solution()[0].1).abs() <= 1e-6);
    Ok(())
}
