//! The hub's messages to an agent, to and from their wire form.

use blindfix_protocol::hub::{
    FromHub, KeyNews, MovedEstimate, OwnChecks, OwnTest, Reply, Uncounted,
};

use super::fields::{bytes_of, covariance, each, is_size, name, numbers_of, words};
use super::pb::{self, from_hub::Body, key_news::News, reply::Outcome, uncounted::Cause};
use crate::{Malformed, printable};

impl pb::FromHub {
    /// The wire form of a message, on a graph with so many axes.
    pub fn new(message: FromHub, axes: usize) -> Self {
        let news = |keys: Vec<KeyNews>| keys.into_iter().map(pb::KeyNews::new).collect();
        let body = match message {
            FromHub::Keys(keys) => Body::Keys(pb::Keys { keys: news(keys) }),
            FromHub::Request { number, keys } => Body::Request(pb::Request {
                number,
                keys: news(keys),
            }),
            FromHub::Reply(reply) => Body::Reply(pb::Reply::new(reply, axes)),
            FromHub::AreaAnswer { number, answer } => {
                Body::AreaAnswer(pb::AreaAnswer::new(number, answer, axes))
            }
        };
        Self { body: Some(body) }
    }

    /// Checks the form. A malformed estimate becomes a reply without one.
    pub fn checked(self, axes: usize) -> Result<FromHub, Malformed> {
        let unknown = Malformed("a kind that this version does not know");
        Ok(match self.body.ok_or(unknown)? {
            Body::Keys(pb::Keys { keys }) => FromHub::Keys(each(keys, pb::KeyNews::checked)?),
            Body::Request(pb::Request { number, keys }) => FromHub::Request {
                number,
                keys: each(keys, pb::KeyNews::checked)?,
            },
            Body::Reply(reply) => FromHub::Reply(reply.checked(axes)?),
            Body::AreaAnswer(answer) => FromHub::AreaAnswer {
                number: answer.number,
                answer: answer.checked(axes)?,
            },
        })
    }
}

impl pb::KeyNews {
    fn new(KeyNews { agent, key }: KeyNews) -> Self {
        let news = Some(key.map_or_else(News::WhyNot, |key| News::Key(key.into())));
        Self { agent, news }
    }

    fn checked(self) -> Result<KeyNews, Malformed> {
        let key = match self.news.ok_or(Malformed("neither a key nor a reason"))? {
            News::Key(key) => Ok(key.try_into()?),
            News::WhyNot(why) => Err(printable(&why)),
        };
        let agent = name(self.agent)?;
        Ok(KeyNews { agent, key })
    }
}

impl pb::Reply {
    fn new(reply: Reply, axes: usize) -> Self {
        let count = |number: usize| u32::try_from(number).unwrap_or(u32::MAX);
        let (outcome, tests) = match reply.estimate {
            Ok(moved) => {
                let estimate = pb::Estimate {
                    words: bytes_of(&moved.words, axes),
                    accuracy: numbers_of(&moved.covariance, axes),
                    variance_factor: moved.checks.variance_factor,
                    degrees_of_freedom: count(moved.checks.degrees_of_freedom),
                    failed: moved.checks.failed,
                };
                (Outcome::Estimate(estimate), moved.checks.tests)
            }
            Err(why) => (Outcome::WhyNot(why), Vec::new()),
        };
        let test = |own: OwnTest| pb::Test {
            neighbour: own.neighbour,
            residual: own.residual,
            statistic: own.statistic,
            freedom: count(own.freedom),
            suspect: own.suspect,
        };
        let uncounted = |(neighbour, why)| {
            let cause = match why {
                Uncounted::NotConfirmed => Cause::NotConfirmed,
                Uncounted::KeysDiffer => Cause::KeysDiffer,
                Uncounted::Rejected => Cause::Rejected,
                Uncounted::NoKey => Cause::NoKey,
            };
            let cause = cause.into();
            pb::Uncounted { neighbour, cause }
        };
        let observer = |(agent, confirmed)| pb::Observer { agent, confirmed };
        Self {
            number: reply.number,
            outcome: Some(outcome),
            tests: tests.into_iter().map(test).collect(),
            uncounted: reply.uncounted.into_iter().map(uncounted).collect(),
            measured_by: reply.measured_by.into_iter().map(observer).collect(),
        }
    }

    fn checked(self, axes: usize) -> Result<Reply, Malformed> {
        let outcome = self.outcome;
        let estimate = match outcome.ok_or(Malformed("neither an estimate nor a reason"))? {
            Outcome::Estimate(estimate) => (estimate.checked(self.tests, axes))
                .map_err(|cause| format!("the hub's answer has {cause}")),
            Outcome::WhyNot(why) => Err(printable(&why)),
        };
        let uncounted = |one: pb::Uncounted| {
            let why = match one.cause() {
                Cause::NotConfirmed => Uncounted::NotConfirmed,
                Cause::KeysDiffer => Uncounted::KeysDiffer,
                Cause::Rejected => Uncounted::Rejected,
                Cause::NoKey => Uncounted::NoKey,
                Cause::Unspecified => return Err(Malformed("an unknown cause")),
            };
            Ok((name(one.neighbour)?, why))
        };
        let observer = |one: pb::Observer| Ok((name(one.agent)?, one.confirmed));
        Ok(Reply {
            number: self.number,
            estimate,
            uncounted: each(self.uncounted, uncounted)?,
            measured_by: each(self.measured_by, observer)?,
        })
    }
}

impl pb::Estimate {
    fn checked(self, tests: Vec<pb::Test>, axes: usize) -> Result<MovedEstimate, Malformed> {
        let covariance = covariance(&self.accuracy, axes)?;
        let is_axis_sound =
            |a| is_size(covariance.axis_std_dev(a)) && is_size(covariance.entry(a, a));
        if !(0..axes).all(is_axis_sound) || !self.variance_factor.is_none_or(is_size) {
            return Err(Malformed("a variance that is negative or not finite"));
        }
        let test = |one: pb::Test| {
            let is_finite = one.residual.iter().all(|number| number.is_finite());
            if !(is_finite && one.statistic.is_finite() && [0, axes].contains(&one.residual.len()))
            {
                return Err(Malformed("a test that is not finite, or for other axes"));
            }
            Ok(OwnTest {
                neighbour: name(one.neighbour)?,
                residual: one.residual,
                statistic: one.statistic,
                freedom: one.freedom as usize,
                suspect: one.suspect,
            })
        };
        Ok(MovedEstimate {
            words: words(&self.words, axes)?,
            covariance,
            checks: OwnChecks {
                variance_factor: self.variance_factor,
                degrees_of_freedom: self.degrees_of_freedom as usize,
                failed: self.failed,
                tests: each(tests, test)?,
            },
        })
    }
}
