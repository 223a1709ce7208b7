//! [`HiddenPrimary`] answers the secondaries' queries from the published zones.
//!
//! The ACL decides whether a query is served. This module finds the records that it asks for, and
//! logs and counts the outcome. Each reply comes from the one version that was current when its
//! query was read, however many are published while it is being sent.

use std::net::IpAddr;
use std::num::NonZeroU32;
use std::sync::Arc;

use anyhow::{Context, Result};
use arc_swap::ArcSwap;
use governor::{DefaultDirectRateLimiter, RateLimiter};
use prometheus_client::registry::Registry;
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt};
use tokio::time::{Instant, timeout};

use super::acl::{AclDecision, AllowedQuery, QueryAcl, RefusalReason, TransferKind, Transport};
use super::framing;
use super::message::{self, MessageWriter};
use super::metrics::TransferMetrics;
use super::reply::ReplySender;
use crate::config::{Settings, TransferSettings};
use crate::dns::serial::is_newer;
use crate::registry::{Name, Timestamp};
use crate::tasks::BackgroundTasks;
use crate::zone::{PublishedZones, RecordStream, ZoneVersion};

/// How many refusals are logged. Anyone can cause one, so the log must not follow a flood.
const REFUSAL_LOG_QUOTA: governor::Quota =
    governor::Quota::per_minute(NonZeroU32::new(20).unwrap());

/// The DNS server from which the secondaries get the zones. One is shared by all connections.
pub struct HiddenPrimary {
    pub(super) settings: TransferSettings,
    /// Each query is checked against the rules and keys of that moment, even on an old connection.
    pub(super) acl: ArcSwap<QueryAcl>,
    pub(super) zones: PublishedZones,
    pub(super) tasks: BackgroundTasks,
    pub(super) metrics: TransferMetrics,
    refusal_log: DefaultDirectRateLimiter,
}

/// A query that will be served, with the data for its reply.
struct AcceptedQuery {
    zone: Name,
    version: Arc<ZoneVersion>,
    /// What follows the opening SOA. With none, the SOA alone is the reply.
    body: Option<TransferBody>,
}

/// The records between the opening and the closing SOA of a transfer.
struct TransferBody {
    /// `AXFR` or `IXFR`, for logs and metrics. It says what is sent, whichever was asked for.
    kind: &'static str,
    records: RecordStream,
}

impl HiddenPrimary {
    /// Creates the primary and registers its metrics. Fails if a TSIG key cannot be used.
    pub fn new(
        settings: &Settings,
        transfer: &TransferSettings,
        zones: &PublishedZones,
        metrics: &mut Registry,
        tasks: &BackgroundTasks,
    ) -> Result<Self> {
        Ok(Self {
            settings: transfer.clone(),
            acl: ArcSwap::from_pointee(QueryAcl::new(&settings.tsig, settings.audiences())?),
            zones: zones.clone(),
            tasks: tasks.clone(),
            metrics: TransferMetrics::register(metrics),
            refusal_log: RateLimiter::direct(REFUSAL_LOG_QUOTA),
        })
    }

    /// Returns whether `peer` is in a network that a transfer rule names.
    pub fn is_listed(&self, peer: IpAddr) -> bool {
        self.acl.load().is_listed(peer)
    }

    /// Logs why a TLS handshake failed, since the client is told little. It shares the refusals' quota.
    pub fn note_failed_handshake(&self, peer: IpAddr, error: &std::io::Error) {
        if self.refusal_log.check().is_ok() {
            let peer = if self.is_listed(peer) { peer.to_string() } else { "unlisted".into() };
            tracing::info!(%peer, "a TLS handshake for a transfer failed: {error}");
        }
    }

    /// Returns the reply to a query that came by UDP, or `None` if it gets no reply.
    ///
    /// The reply holds the SOA at most. If even that is too long for the client, the reply is empty
    /// and has the TC bit, so that the client asks again by TCP.
    pub fn answer_datagram(&self, query: &[u8], peer: IpAddr) -> Option<Vec<u8>> {
        let now = Timestamp::now();
        let AclDecision { mut writer, udp_limit, verdict } =
            self.acl.load().decide(query, peer, Transport::Udp, now)?;
        let accepted = self.accept_or_refuse(verdict, &mut writer, peer);
        let mut truncated = MessageWriter::new(writer.template.clone(), writer.signer.clone());
        truncated.template.flags |= message::TRUNCATED;
        if let Some(accepted) = accepted {
            writer.add_answer(accepted.version.soa());
        }
        let reply = writer.finish(now).ok().filter(|reply| reply.len() <= udp_limit);
        reply.or_else(|| truncated.finish(now).ok()).map(Vec::from)
    }

    /// Answers the queries on a connection one after another, until it ends, idles or fails.
    ///
    /// `stream` must itself fail when its reader stalls. A shutdown is noticed only between
    /// queries.
    pub async fn serve_connection(
        &self,
        mut stream: impl AsyncRead + AsyncWrite + Unpin,
        peer: IpAddr,
        transport: Transport<'_>,
    ) {
        loop {
            let query = tokio::select! {
                biased;
                () = self.tasks.stopping() => break,
                query = timeout(self.settings.timeout.0, framing::read_query(&mut stream)) => query,
            };
            let Ok(Ok(query)) = query else { break };
            let decision = self.acl.load().decide(&query, peer, transport, Timestamp::now());
            let Some(decision) = decision else { break };
            if self.reply(decision, &mut stream, peer).await.is_err() {
                return;
            }
        }
        let _ = stream.shutdown().await;
    }

    /// Sends the whole reply to one query. After an error the connection must be dropped, since it
    /// may have stopped in the middle of a message.
    async fn reply(
        &self,
        decision: AclDecision,
        stream: &mut (impl AsyncWrite + Unpin),
        peer: IpAddr,
    ) -> Result<()> {
        let AclDecision { mut writer, verdict, .. } = decision;
        let accepted = self.accept_or_refuse(verdict, &mut writer, peer);
        let mut sender = ReplySender::new(writer, stream);
        let Some(AcceptedQuery { zone, version, body }) = accepted else {
            return sender.finish().await;
        };
        sender.add_opening_soa(&version);
        let Some(TransferBody { kind, records }) = body else { return sender.finish().await };

        let started = Instant::now();
        let max_duration = self.settings.max_duration;
        let outcome = timeout(max_duration.0, sender.send_transfer(records, &version)).await;
        let outcome =
            outcome.with_context(|| format!("it took longer than {max_duration}")).flatten();
        let serial = version.serial();
        let bytes = sender.bytes_sent();
        let took = started.elapsed();
        match &outcome {
            Ok(()) => tracing::info!(%zone, %peer, serial, bytes, ?took, "sent an {kind}"),
            Err(error) => {
                tracing::warn!(%zone, %peer, serial, bytes, "an {kind} broke off: {error:#}")
            }
        }
        self.metrics.count_transfer(&zone, kind, outcome.is_ok(), bytes);
        outcome
    }

    /// Finds the data for an allowed query. Otherwise it turns the reply in `writer` into a
    /// refusal, counts it, and returns `None`.
    fn accept_or_refuse(
        &self,
        verdict: Result<AllowedQuery, RefusalReason>,
        writer: &mut MessageWriter,
        peer: IpAddr,
    ) -> Option<AcceptedQuery> {
        match verdict.and_then(|query| self.find_records(query).ok_or(RefusalReason::NotPublished))
        {
            Ok(accepted) => {
                writer.template.flags |= message::AUTHORITATIVE;
                Some(accepted)
            }
            Err(refusal) => {
                let reason = refusal.label();
                writer.template.code = refusal.response_code();
                if let Some(edns) = &mut writer.template.edns {
                    edns.error = refusal.extended_error();
                }
                self.metrics.count_refusal(reason);
                if self.refusal_log.check().is_ok() {
                    // A stranger's address may be personal data.
                    let peer =
                        if self.is_listed(peer) { peer.to_string() } else { "unlisted".into() };
                    tracing::info!(%peer, %reason, "refused a DNS query");
                }
                None
            }
        }
    }

    /// Chooses what to send from the zone's current version. Returns `None` if it has none yet.
    fn find_records(&self, query: AllowedQuery) -> Option<AcceptedQuery> {
        let AllowedQuery { zone, kind } = query;
        let version = self.zones.get(&zone)?.current()?;
        let whole_zone = || {
            let mut records = version.records();
            // Skip the SOA, which the reply already opens with.
            records.next_record();
            TransferBody { kind: "AXFR", records }
        };
        let body = match kind {
            TransferKind::Soa => None,
            TransferKind::Axfr => Some(whole_zone()),
            // A client that is not behind gets the SOA alone (RFC 1995, section 2).
            TransferKind::Ixfr { serial }
                if serial == version.serial() || is_newer(serial, version.serial()) =>
            {
                None
            }
            // If the changes are not known, the whole zone is sent (RFC 1995, section 4).
            TransferKind::Ixfr { serial } => Some(
                version
                    .changes_since(serial)
                    .map_or_else(whole_zone, |records| TransferBody { kind: "IXFR", records }),
            ),
        };
        Some(AcceptedQuery { zone, version, body })
    }
}
