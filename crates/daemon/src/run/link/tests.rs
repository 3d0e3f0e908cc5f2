use blindfix_protocol::OfferedReading;

use super::*;

fn message(step: u32) -> Message<Ciphertext> {
    let body = blindfix_protocol::Body::Reading(OfferedReading::default());
    Message { step, body }
}

fn frames(link: &ReliableLink, id: StreamId) -> Vec<pb::Frame> {
    let context = Context::from_waker(Waker::noop());
    std::iter::from_fn(|| match link.poll_frame(id, &context) {
        Poll::Ready(frame) => frame,
        Poll::Pending => None,
    })
    .collect()
}

/// Opens a new stream at both ends and swaps the greetings.
fn connect(sender: &ReliableLink, receiver: &ReliableLink) -> (StreamId, StreamId) {
    let (from, to) = (sender.replace_stream(), receiver.replace_stream());
    let (hello, answer) = (
        frames(sender, from).remove(0),
        frames(receiver, to).remove(0),
    );
    receiver.resume(to, hello.received).unwrap();
    sender.resume(from, answer.received).unwrap();
    (from, to)
}

fn step_of(link: &ReliableLink, id: StreamId, frame: &pb::Frame) -> Result<Option<u32>, Violation> {
    link.accept(id, frame.clone(), |message| message.step)
}

#[test]
fn a_new_stream_repeats_exactly_what_was_lost() {
    let (sender, receiver) = (
        ReliableLink::new(pb::Hello::default(), 8),
        ReliableLink::new(pb::Hello::default(), 8),
    );
    (0..3).for_each(|step| drop(sender.send(message(step)).unwrap()));
    let (from, old) = connect(&sender, &receiver);
    let first_try = frames(&sender, from);
    assert_eq!(step_of(&receiver, old, &first_try[0]), Ok(Some(0)));

    let (from, new) = connect(&sender, &receiver);
    assert_eq!(
        step_of(&receiver, old, &first_try[1]),
        Ok(None),
        "a late frame of the old stream"
    );
    let steps: Vec<_> = frames(&sender, from)
        .iter()
        .map(|frame| step_of(&receiver, new, frame))
        .collect();
    assert_eq!(steps, [Ok(Some(1)), Ok(Some(2))]);
}

#[test]
fn a_false_confirmation_is_a_violation() {
    let (sender, receiver) = (
        ReliableLink::new(pb::Hello::default(), 8),
        ReliableLink::new(pb::Hello::default(), 8),
    );
    let (from, _) = connect(&sender, &receiver);
    assert!(
        step_of(
            &sender,
            from,
            &pb::Frame {
                received: 1,
                body: None
            }
        )
        .is_err()
    );
}

#[test]
fn unconfirmed_messages_are_limited() {
    let link = ReliableLink::new(pb::Hello::default(), 2);
    let accepted: Vec<_> = (0..3)
        .map(|step| link.send(message(step)).is_ok())
        .collect();
    assert_eq!(accepted, [true, true, false]);
}

#[test]
fn an_end_that_never_sends_still_confirms() {
    let (sender, receiver) = (
        ReliableLink::new(pb::Hello::default(), 8),
        ReliableLink::new(pb::Hello::default(), 8),
    );
    let (from, to) = connect(&sender, &receiver);
    let mut confirmations = 0;
    for step in 0..40 {
        sender.send(message(step)).unwrap();
        let frame = frames(&sender, from).remove(0);
        assert_eq!(step_of(&receiver, to, &frame), Ok(Some(step)));
        for frame in frames(&receiver, to) {
            assert_eq!(step_of(&sender, from, &frame), Ok(None));
            confirmations += 1;
        }
    }
    assert_eq!(confirmations, 10);
}

#[test]
fn an_idle_stream_shows_signs_of_life_and_a_silent_one_is_given_up() {
    let (caller, other) = (
        ReliableLink::new(pb::Hello::default(), 8),
        ReliableLink::new(pb::Hello::default(), 8),
    );
    let (id, _) = connect(&caller, &other);
    caller.beat(true);
    caller.beat(true);
    assert_eq!(frames(&caller, id), [pb::Frame::default()]);
    assert_eq!(caller.silence(), None);

    (2..=REDIAL_BEATS).for_each(|_| caller.beat(true));
    assert!(caller.current(id).is_none());
    assert_eq!(
        caller.silence(),
        Some((REDIAL_BEATS + 1, "no answer".into()))
    );
}
