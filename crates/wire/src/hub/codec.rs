//! Counts a frame's entries before decoding it. An empty entry takes two bytes on the wire and a
//! hundred in memory, so a limit on bytes alone bounds too little.

use std::marker::PhantomData;

use blindfix_network::limits::MAX_AGENTS;
use blindfix_protocol::hub::MAX_NEIGHBOURS;
use prost::Message;
use prost::bytes::Buf;
use prost::encoding::{DecodeContext, WireType, decode_key, decode_varint, skip_field};
use tonic::Status;
use tonic::codec::{Codec, DecodeBuf, Decoder};
use tonic_prost::ProstEncoder;

/// The status of every agent, in four fields each, is the longest list.
pub(super) const MOST_FIELDS: usize = 4 * MAX_AGENTS + MAX_NEIGHBOURS;

pub(crate) struct CountingCodec<Sent, Received>(PhantomData<(Sent, Received)>);

impl<Sent, Received> Default for CountingCodec<Sent, Received> {
    fn default() -> Self {
        Self(PhantomData)
    }
}

impl<Sent, Received> Codec for CountingCodec<Sent, Received>
where
    Sent: Message + Send + 'static,
    Received: Message + Default + Send + 'static,
{
    type Encode = Sent;
    type Decode = Received;
    type Encoder = ProstEncoder<Sent>;
    type Decoder = Self;

    fn encoder(&mut self) -> Self::Encoder {
        ProstEncoder::default()
    }

    fn decoder(&mut self) -> Self {
        Self::default()
    }
}

impl<Sent, Received: Message + Default> Decoder for CountingCodec<Sent, Received> {
    type Item = Received;
    type Error = Status;

    fn decode(&mut self, frame: &mut DecodeBuf<'_>) -> Result<Option<Received>, Status> {
        let frame = frame.copy_to_bytes(frame.remaining());
        decode(&frame).map(Some).map_err(Status::invalid_argument)
    }
}

pub(super) fn decode<Received: Message + Default>(frame: &[u8]) -> Result<Received, &'static str> {
    let damaged = "a message that cannot be decoded";
    match fields_of_bodies(frame).ok_or(damaged)? {
        ..=MOST_FIELDS => Received::decode(frame).map_err(|_| damaged),
        _ => Err("a message with too many entries"),
    }
}

/// How many fields the messages directly in `frame` have. An empty one counts as one.
fn fields_of_bodies(mut frame: &[u8]) -> Option<usize> {
    let mut count = 0;
    while !frame.is_empty() {
        let (tag, kind) = decode_key(&mut frame).ok()?;
        if kind != WireType::LengthDelimited {
            skip_field(kind, tag, &mut frame, DecodeContext::default()).ok()?;
            continue;
        }
        let length = usize::try_from(decode_varint(&mut frame).ok()?).ok()?;
        let mut body = frame.split_off(..length)?;
        count += usize::from(body.is_empty());
        while !body.is_empty() {
            let (tag, kind) = decode_key(&mut body).ok()?;
            skip_field(kind, tag, &mut body, DecodeContext::default()).ok()?;
            count += 1;
        }
    }
    Some(count)
}
