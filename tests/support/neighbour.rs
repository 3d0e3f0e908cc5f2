//! The test itself as a neighbour of one daemon.

use blindfix_wire::pb;
use blindfix_wire::pb::frame::Body;
use blindfix_wire::pb::peer_client::PeerClient;
use tokio::sync::mpsc;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::{Status, Streaming};

use super::{Deployment, dial};

/// The test in the place of one of the neighbours of d, which are b and c.
pub struct Neighbour {
    frames: mpsc::UnboundedSender<pb::Frame>,
    _incoming: Streaming<pb::Frame>,
    pub sent: u64,
}

impl Neighbour {
    pub async fn call(
        deployment: &Deployment,
        caller: &str,
        hello: pb::Hello,
    ) -> Result<Self, Status> {
        let channel = dial(deployment, deployment.identity(caller), "d")
            .await
            .unwrap();
        let (frames, queue) = mpsc::unbounded_channel();
        frames
            .send(pb::Frame {
                received: 0,
                body: Some(Body::Hello(hello)),
            })
            .unwrap();
        let answer = PeerClient::new(channel)
            .link(UnboundedReceiverStream::new(queue))
            .await?;
        Ok(Self {
            frames,
            _incoming: answer.into_inner(),
            sent: 0,
        })
    }

    pub fn send(&mut self, kind: pb::Kind, fill: impl FnOnce(&mut pb::Message)) {
        let mut message = pb::Message {
            sequence: self.sent,
            kind: kind.into(),
            ..Default::default()
        };
        fill(&mut message);
        self.sent += 1;
        // The daemon may have hung up already.
        let _ = self.frames.send(pb::Frame {
            received: 0,
            body: Some(Body::Message(message)),
        });
    }

    pub fn send_state(&mut self, step: u32, ciphertext: &[u8]) {
        self.send(pb::Kind::State, |message| {
            (message.step, message.ciphertexts) = (step, vec![ciphertext.into()])
        });
    }
}
