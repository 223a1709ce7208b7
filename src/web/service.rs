//! The state that the handlers of the public pages share.

use std::sync::Arc;

use super::site::PageRenderer;
use crate::access::AppState;
use crate::whois::WhoisService;

/// What a handler needs in order to look something up and render the answer.
pub(super) struct WebService {
    pub app: AppState,
    pub whois: Arc<WhoisService>,
    pub pages: PageRenderer,
}
