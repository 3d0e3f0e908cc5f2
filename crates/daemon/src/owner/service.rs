//! The calls of the `Owner` service, and their messages.

use blindfix_formats::parse_time;
use blindfix_network::Error;
use blindfix_wire::pb;
use blindfix_wire::pb::owner_server::Owner;
use futures_util::stream::{BoxStream, StreamExt, unfold};
use tonic::{Request, Response, Status};

use super::clock::seconds_since_1970;
use super::fit::{OwnResidual, Verdict};
use super::handle::OwnerHandle;
use super::put::{Accuracy, NOT_A_TIME, Put, PutReading};
use super::update::{Update, Updates};

#[tonic::async_trait]
impl Owner for OwnerHandle {
    type SubscribeStream = BoxStream<'static, Result<pb::Update, Status>>;

    async fn put(
        &self,
        request: Request<pb::PutRequest>,
    ) -> Result<Response<pb::PutReply>, Status> {
        from_the_wire(request.into_inner())
            .and_then(|put| OwnerHandle::put(self, &put))
            .map(|()| Response::new(pb::PutReply {}))
            .map_err(|error| Status::invalid_argument(error.to_string()))
    }

    async fn describe(
        &self,
        _: Request<pb::DescribeRequest>,
    ) -> Result<Response<pb::Description>, Status> {
        let period_ns = self.period().ok();
        Ok(Response::new(pb::Description { period_ns }))
    }

    async fn subscribe(
        &self,
        _: Request<pb::SubscribeRequest>,
    ) -> Result<Response<Self::SubscribeStream>, Status> {
        let next = |mut updates: Updates| async {
            Some((Ok(on_the_wire(updates.next().await?)), updates))
        };
        Ok(Response::new(
            unfold(OwnerHandle::subscribe(self), next).boxed(),
        ))
    }
}

fn from_the_wire(request: pb::PutRequest) -> Result<Put, Error> {
    let reading = |reading: pb::Reading| {
        Ok(PutReading {
            neighbour: reading.neighbour,
            value: reading.value,
            accuracy: reading.accuracy.map(accuracy).transpose()?,
        })
    };
    let mut anchor: Vec<Option<f64>> = request.anchor.into_iter().map(Some).collect();
    for axis in request.anchor_omits {
        let lacking =
            || Error::new("anchor_omits lists an axis that the anchor value does not have");
        *anchor.get_mut(axis as usize).ok_or_else(lacking)? = None;
    }
    // From its shortest digits, so that an instant comes back as the same nanosecond.
    let time =
        |seconds: f64| parse_time(&seconds.to_string()).ok_or_else(|| Error::new(NOT_A_TIME));
    Ok(Put {
        readings: request
            .readings
            .into_iter()
            .map(reading)
            .collect::<Result<_, Error>>()?,
        anchor: Some(anchor).filter(|anchor| !anchor.is_empty()),
        anchor_accuracy: request.anchor_accuracy.map(accuracy).transpose()?,
        time: request.time.map(time).transpose()?,
        sees: request.sees,
    })
}

fn accuracy(pb::Accuracy { sigma, covariance }: pb::Accuracy) -> Result<Accuracy, Error> {
    match (&sigma[..], covariance.len()) {
        (&[sigma], 0) => Ok(Accuracy::Sigma(sigma)),
        ([_, ..], 0) => Ok(Accuracy::Sigmas(sigma)),
        ([], entries @ 1..) => {
            let rows = covariance.chunks(entries.isqrt()).map(<[f64]>::to_vec);
            Ok(Accuracy::Covariance(rows.collect()))
        }
        _ => Err(Error::new(
            "an accuracy needs either sigmas or a covariance",
        )),
    }
}

fn on_the_wire(update: Update) -> pb::Update {
    let outcome = match update.estimate {
        Ok(estimate) => pb::update::Outcome::Estimate(pb::OwnEstimate {
            covariance: estimate.covariance.concat(),
            value: estimate.value,
            std_dev: estimate.std_dev,
            precision: estimate.precision,
            left_out: update.left_out,
        }),
        Err(reason) => pb::update::Outcome::Reason(reason),
    };
    let residual = |own: OwnResidual| pb::OwnResidual {
        from: own.from,
        to: own.to,
        residual: own.residual,
        statistic: own.statistic,
        unchecked: own.unchecked,
        suspect: own.suspect,
    };
    pb::Update {
        run: update.run,
        epoch: update.epoch,
        time: seconds_since_1970(update.time),
        outcome: Some(outcome),
        missed: update.missed,
        uncounted: update.uncounted.into_iter().collect(),
        measured_by: update.measured_by.into_iter().collect(),
        fit: update.fit.map(|fit| pb::OwnFit {
            verdict: match fit.verdict {
                Verdict::Unchecked => pb::own_fit::Verdict::Unchecked,
                Verdict::Passed => pb::own_fit::Verdict::Passed,
                Verdict::Failed => pb::own_fit::Verdict::Failed,
            }
            .into(),
            variance_factor: fit.variance_factor,
            degrees_of_freedom: fit.degrees_of_freedom as u64,
            suspects: fit.suspects,
            residuals: fit.residuals.into_iter().map(residual).collect(),
        }),
    }
}
