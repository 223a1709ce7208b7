//! `zone build`: done by the command itself if it gets the signer's lock, and else by the signer
//! that has it, on an order left in the state. So there are never two writers.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, bail};
use prometheus_client::registry::Registry;

use super::pass::Effort;
use super::{Apexes, Publisher, in_time, off_thread};
use crate::config::Settings;
use crate::policy::View;
use crate::registry::Timestamp;
use crate::state::Store;
use crate::state::zones::{Deposed, Overtaken};

/// How long an order waits for a view of the database that is as new as the order.
const FRESHNESS: Duration = Duration::from_secs(15);

impl Publisher {
    /// Carries out `zone build` for a command that found the lock taken.
    pub(super) async fn obey(&mut self, place: usize, view: &Option<Arc<View>>) {
        let (started, now) = (Instant::now(), Timestamp::now());
        let noticed = *self.zones[place].order_noticed.get_or_insert(now);
        let is_fresh = view.as_ref().is_some_and(|view| view.as_of() >= noticed);
        if !is_fresh && (noticed..noticed + FRESHNESS).contains(&now) {
            let outcome = self.lead(place, view.clone(), None).await;
            return self.take_outcome(place, &outcome, started);
        }
        let row = self.zones[place].keeper.row.clone();
        let settings = self.settings.clone();
        let mut outcome = off_thread(move || Apexes::load(&settings)).await.map(|apexes| {
            self.shared.apexes.store(Arc::new(apexes));
        });
        if outcome.is_ok() {
            outcome = self.build(place, view.clone(), row.ordered_afresh > row.answered).await;
            self.take_outcome(place, &outcome, started);
        }
        let answer = match outcome {
            Err(error) if error.is::<Overtaken>() || error.is::<Deposed>() => return,
            Err(error) => format!("{error:#}"),
            Ok(()) if is_fresh => String::new(),
            Ok(()) => format!(
                "the running signer has not read the registry's database since {}; see its log",
                view.as_ref().map_or("it started".into(), |view| view.as_of().to_string())
            ),
        };
        self.report(place).await;
        let zone = &self.settings.zones[place].name;
        if in_time(self.store.answer_order(zone, row.ordered, &answer)).await.is_ok() {
            self.zones[place].keeper.row.answered = row.ordered;
            self.zones[place].order_noticed = None;
        }
    }

    async fn build(&mut self, place: usize, view: Option<Arc<View>>, afresh: bool) -> Result<()> {
        let effort = if afresh { Effort::Afresh } else { Effort::Build };
        let outcome = self.lead(place, view, Some(effort)).await;
        let keeper = &mut self.zones[place].keeper;
        if let Some(version) = keeper.version() {
            keeper.output.flush(&keeper.settings, &version).await;
        }
        outcome?;
        keeper.output.failure.clone().map_or(Ok(()), |failure| Err(anyhow!(failure)))
    }
}

/// Publishes the zones at `places` once, and says how each went. If another process has the lock,
/// that one is asked to, and given until `patience` ends. `view` is read only if we do it ourselves.
pub async fn build(
    (settings, store): (&Arc<Settings>, &Store),
    places: &[usize],
    view: impl Future<Output = Result<View>>,
    (afresh, patience): (bool, Duration),
) -> Result<Vec<Result<()>>> {
    let mut publisher = Publisher::new(settings, store, &mut Registry::default()).await?;
    let ordered: Vec<usize> =
        publisher.order.iter().copied().filter(|it| places.contains(it)).collect();
    let (mut orders, started) = (Vec::new(), Instant::now());
    loop {
        publisher.poll().await?;
        let row = |place: usize| &publisher.zones[place].keeper.row;
        if !orders.is_empty() && orders.iter().all(|&(place, number)| row(place).answered >= number)
        {
            let answer = |&place: &usize| match row(place).answer.clone() {
                answer if answer.is_empty() => Ok(()),
                answer => Err(anyhow!(answer)),
            };
            return Ok(places.iter().map(answer).collect());
        } else if publisher.leadership.is_some() {
            break;
        } else if orders.is_empty() {
            tracing::warn!("another zoneherald has the signer's lock; asking it to build");
            for &place in &ordered {
                orders.push((place, store.order_build(&settings.zones[place].name, afresh).await?));
            }
        } else if started.elapsed() > patience {
            bail!("the signer that has the lock has not answered; see its log, or give --wait");
        }
        tokio::time::sleep(Duration::from_millis(100)).await;
    }

    // Without the database, what is stored is still signed again.
    let view = view.await.map(Arc::new).map_err(|error| format!("{error:#}"));
    let mut outcomes: Vec<Result<()>> = settings.zones.iter().map(|_| Ok(())).collect();
    for place in ordered {
        let (started, row) = (Instant::now(), publisher.zones[place].keeper.row.clone());
        let afresh = afresh || row.ordered_afresh > row.answered;
        let built = publisher.build(place, view.clone().ok(), afresh).await;
        let built = view.clone().map_err(|why| anyhow!(why)).and(built);
        publisher.take_outcome(place, &built, started);
        publisher.record_failure(place).await;
        publisher.zones[place].keeper.checkpoints.finish().await;
        outcomes[place] = built;
        if let Some(&(_, number)) = orders.iter().find(|(at, _)| *at == place) {
            let answer = outcomes[place].as_ref().err().map(|error| format!("{error:#}"));
            store
                .answer_order(&settings.zones[place].name, number, &answer.unwrap_or_default())
                .await?;
        }
    }
    Ok(places.iter().map(|&place| std::mem::replace(&mut outcomes[place], Ok(()))).collect())
}
