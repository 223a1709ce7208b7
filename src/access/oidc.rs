//! OpenID Connect bearer tokens.
