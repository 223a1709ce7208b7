//! [`DisclosureService`] is what the handlers of the pages share.

use std::sync::Arc;

use anyhow::{Context, Result};
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::registry::Registry;

use super::workflow::RequestWorkflow;
use crate::access::AppState;
use crate::health::HealthReporter;
use crate::policy::RegistryView;
use crate::web::PageRenderer;

/// The state that all handlers of disclosure requests share.
pub(super) struct DisclosureService {
    pub app: AppState,
    pub pages: PageRenderer,
    pub workflow: RequestWorkflow,
    /// The valid forms, by what became of them.
    pub forms: Family<[(&'static str, &'static str); 1], Counter>,
    /// How often approved data was shown.
    pub fetches: Counter,
    /// Reports that the form turns everyone away.
    pub form_full: HealthReporter,
}

impl DisclosureService {
    /// Makes the service, and registers its metrics.
    pub fn new(app: &AppState, pages: &PageRenderer, metrics: &mut Registry) -> Result<Self> {
        let service = Self {
            app: app.clone(),
            pages: pages.clone(),
            workflow: RequestWorkflow::new(&app.settings, &app.store, pages)?,
            forms: Family::default(),
            fetches: Counter::default(),
            form_full: app.health.reporter(),
        };
        let help = "Valid forms of disclosure requests, by what became of them";
        metrics.register("disclosure_forms", help, service.forms.clone());
        let help = "Times that a requester was shown approved data";
        metrics.register("disclosure_fetches", help, service.fetches.clone());
        Ok(service)
    }

    /// Returns the registry's current data.
    pub fn view(&self) -> Result<Arc<RegistryView>> {
        self.app.live.view().context("the registry has not been read yet")
    }
}
