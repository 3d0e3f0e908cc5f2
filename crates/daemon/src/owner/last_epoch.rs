//! How the latest epoch ended, for `blindfix status` and `blindfix check`.

use blindfix_wire::pb;

use super::clock::Moment;

/// Why an epoch gave no estimate.
pub(crate) struct Reason {
    pub for_owner: String,
    /// For the launcher and the monitors. Without it, they must take the epoch for a success.
    pub for_others: Option<String>,
}

pub(crate) struct LastEpoch {
    number: u64,
    ended: Moment,
    reason: Option<Reason>,
    /// How many epochs in a row gave no estimate, as far as others may know.
    without_estimate: u64,
}

impl LastEpoch {
    /// Epoch `number` has just ended, and `previous` before it.
    pub fn after(previous: Option<Self>, number: u64, reason: Option<Reason>) -> Self {
        // A new launcher counts from 1 again.
        let previous = previous.filter(|previous| previous.number < number);
        let without_estimate = match &reason {
            Some(Reason {
                for_others: Some(_),
                ..
            }) => 1 + previous.map_or(0, |previous| previous.without_estimate),
            _ => 0,
        };
        Self {
            number,
            ended: Moment::now(),
            reason,
            without_estimate,
        }
    }

    pub fn report(&self, to_owner: bool) -> pb::LastEpoch {
        pb::LastEpoch {
            number: self.number,
            seconds_ago: Moment::now().since(self.ended).as_secs_f64(),
            reason: self.reason.as_ref().and_then(|reason| match to_owner {
                true => Some(reason.for_owner.clone()),
                false => reason.for_others.clone(),
            }),
            without_estimate: self.without_estimate,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reason_that_is_for_the_owner_alone_leaves_no_trace_in_what_others_are_told() {
        let reason = |for_others: Option<&str>| {
            Some(Reason {
                for_owner: "private".into(),
                for_others: for_others.map(Into::into),
            })
        };
        let first = LastEpoch::after(None, 1, reason(Some("public")));
        let second = LastEpoch::after(Some(first), 2, reason(Some("public")));
        assert_eq!(second.report(false).without_estimate, 2);
        let third = LastEpoch::after(Some(second), 3, reason(None));
        let told = third.report(false);
        assert_eq!((told.reason, told.without_estimate), (None, 0));
        assert_eq!(third.report(true).reason(), "private");
    }
}
