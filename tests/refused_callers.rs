//! Callers and messages that a daemon refuses, after which it still serves.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::Arc;

use blindfix_paillier::{KeySize, SecretKey};
use blindfix_protocol::{PaperOptions, Phase, Plan};
use blindfix_wire::{DialError, Identity, pb};
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use tonic::Code;

use crate::support::*;

type Misdeed<'a> = &'a dyn Fn(&mut Neighbour);

fn hello(plan: &Plan) -> pb::Hello {
    pb::Hello::new(Control::RUN, &plan.brief(0), &[])
}

fn one_round(deployment: &Deployment) -> Plan {
    let mut options = PaperOptions::default();
    options.rounds = 1;
    blindfix_launcher::plan(&deployment.graph(), &options.into()).unwrap()
}

#[test]
fn callers_without_a_pinned_certificate_do_not_get_in() {
    let deployment = Deployment::running("a");
    block_on(async {
        for identity in [Identity::generate().unwrap(), deployment.identity("a")] {
            assert!(matches!(
                dial(&deployment, identity, "d").await,
                Err(DialError::NotAccepted)
            ));
        }
    });

    let address = deployment.site("d").address;
    let mut roots = rustls::RootCertStore::empty();
    roots
        .add(CertificateDer::from_pem_file(deployment.path("agents/d/identity.crt")).unwrap())
        .unwrap();
    #[allow(deprecated, reason = "ring is the only provider here")]
    let anonymous = rustls::ClientConfig::builder()
        .with_root_certificates(roots)
        .with_no_client_auth();
    let mut tls =
        rustls::ClientConnection::new(Arc::new(anonymous), "blindfix".try_into().unwrap()).unwrap();
    let mut tcp = TcpStream::connect(address.as_str()).unwrap();
    tcp.set_read_timeout(Some(LIMIT)).unwrap();
    let error = rustls::Stream::new(&mut tls, &mut tcp)
        .read(&mut [0])
        .unwrap_err();
    assert!(error.to_string().contains("CertificateRequired"), "{error}");

    let mut plain = TcpStream::connect(address.as_str()).unwrap();
    plain
        .write_all(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n")
        .unwrap();
    let _says_nothing = TcpStream::connect(address.as_str()).unwrap();
    deployment.assert_serves();
}

#[test]
fn a_launcher_is_told_when_a_certificate_is_not_the_pinned_one() {
    let mut deployment = Deployment::running("a");
    deployment.blindfix("identity agents/c --force").succeeds();
    deployment.start_daemon("c");
    deployment
        .launch("")
        .fails(1, &["\"c\"", "not the pinned one"]);
    deployment
        .launch("--identity agents/a")
        .fails(2, &["--identity"]);
}

#[test]
fn each_party_is_held_to_its_role_its_run_and_its_version() {
    let deployment = Deployment::running("a");
    let plan = one_round(&deployment);
    block_on(async {
        let attach = || Control::attachment(&deployment, &plan, "d");
        let refusal = async |caller, attach| {
            Control::open(&deployment, caller, "d", attach)
                .await
                .err()
                .unwrap()
        };
        assert_eq!(refusal("b", attach()).await.code(), Code::PermissionDenied);
        assert!(
            refusal(
                "launcher",
                pb::Attach {
                    version: 2,
                    ..attach()
                }
            )
            .await
            .message()
            .contains("version 2")
        );
        let for_another = Control::attachment(&deployment, &plan, "c");
        assert!(
            refusal("launcher", for_another)
                .await
                .message()
                .contains("this daemon is agent \"d\"")
        );

        let mut control = Control::honest(&deployment, &plan, "d").await;
        let refusal = async |caller, greeting| {
            Neighbour::call(&deployment, caller, greeting)
                .await
                .err()
                .unwrap()
        };
        assert_eq!(
            refusal("launcher", hello(&plan)).await.code(),
            Code::PermissionDenied
        );
        assert_eq!(
            refusal(
                "b",
                pb::Hello {
                    run: 8,
                    ..hello(&plan)
                }
            )
            .await
            .code(),
            Code::NotFound
        );
        assert!(
            refusal(
                "b",
                pb::Hello {
                    version: 2,
                    ..hello(&plan)
                }
            )
            .await
            .message()
            .contains("version 2")
        );

        let other_plan = blindfix_launcher::plan(&deployment.graph(), &Default::default()).unwrap();
        assert!(
            refusal("b", hello(&other_plan))
                .await
                .message()
                .contains("different plans")
        );

        control.start(1, Phase::Open);
        assert!(control.done(1).await.unwrap_err().contains("out of turn"));
        control.end().await;
    });
    deployment.assert_serves();
}

#[test]
fn a_bad_message_stops_the_run_and_names_its_sender() {
    let deployment = Deployment::running("a");
    let plan = one_round(&deployment);
    let modulus = SecretKey::generate(KeySize::Bits2048)
        .public()
        .modulus()
        .to_bytes();
    let duplicate = |c: &mut Neighbour| {
        c.sent -= 1;
        c.send(pb::Kind::Reading, |_| ());
    };
    let cases: [(Misdeed<'_>, &str); 8] = [
        (
            &|c| c.send_state(3, &[1]),
            "sent a state for step 3 where a state for step 0 was due",
        ),
        (&duplicate, "sent a duplicate"),
        (&|c| c.send_state(0, &[0xff; 512]), "out of range"),
        (&|c| c.send_state(0, &[]), "out of range"),
        (&|c| c.send_state(0, &modulus), "not invertible"),
        (&|c| c.send_state(0, &[1; 100_000]), "oversized"),
        (&|c| c.send(pb::Kind::Unspecified, |_| ()), "unknown kind"),
        (
            &|c| (0..1_000).for_each(|step| c.send_state(step, &[1])),
            "ran ahead",
        ),
    ];
    for (misbehave, expected) in cases {
        let why = block_on(async {
            let mut control = Control::honest(&deployment, &plan, "d").await;
            control.start(1, Phase::Setup);
            let mut b = Neighbour::call(&deployment, "b", hello(&plan))
                .await
                .unwrap();
            let mut c = Neighbour::call(&deployment, "c", hello(&plan))
                .await
                .unwrap();
            b.send(pb::Kind::Reading, |_| ());
            c.send(pb::Kind::Reading, |_| ());
            b.send(pb::Kind::PublicKey, |message| {
                message.numbers.push(modulus.clone())
            });
            control.done(1).await.unwrap();

            control.start(2, Phase::Round);
            b.send_state(0, &[1]);
            misbehave(&mut c);
            let why = control.done(2).await.unwrap_err();
            control.end().await;
            why
        });
        assert!(
            why.starts_with("neighbour \"c\"") && why.contains(expected),
            "{why}"
        );
    }
    deployment.assert_serves();
}
