//! Look-ups of one object by its name or handle.

use super::context::Context;
use super::json::Json;
use super::objects::{self, Place};
use super::reply::Failure;
use crate::policy::{Enquiry, NameAnswer, ShownReservation};
use crate::registry::{NameRef, ReservedKind};

type Answer = Result<String, Failure>;

pub fn domain(enquiry: Enquiry<'_>, context: &Context<'_>, name: NameRef<'_>) -> Answer {
    let place = Place::Top(enquiry.view.as_of());
    let close = |json: &mut Json| context.close(json, &[], |json| context.domain_notices(json));
    match enquiry.name(name) {
        NameAnswer::Registered(shown) => Ok(Json::document(|json| {
            objects::domain(json, context, &shown, place);
            close(json);
        })),
        NameAnswer::Applied(all) => {
            let open = all.iter().filter(|it| it.is_open());
            let lead = open.min_by_key(|it| it.name != name).ok_or_else(|| {
                Failure::not_found(
                    "The name is not registered; the applications for it have ended.",
                )
            })?;
            Ok(Json::document(|json| {
                objects::applications(json, context, lead, &all, place);
                close(json);
            }))
        }
        NameAnswer::Reserved(reservation) => Err(reserved(reservation)),
        NameAnswer::Unregistered => Err(Failure::not_found("The name is not registered.")),
        NameAnswer::Foreign => Err(Failure::not_found("The name is in no zone of this registry.")),
    }
}

/// The status says that there is no such object; the words must not say that the name is free.
fn reserved(ShownReservation { kind, reason }: ShownReservation<'_>) -> Failure {
    let how = if kind == ReservedKind::Blocked { "reserved (blocked)" } else { "reserved" };
    let description = match reason.trim_end_matches('.') {
        "" => format!("The name is {how} by the registry."),
        reason => format!("The name is {how} by the registry: {reason}."),
    };
    Failure::not_found(description).titled("Reserved name")
}

pub fn nameserver(enquiry: Enquiry<'_>, context: &Context<'_>, name: NameRef<'_>) -> Answer {
    let host = enquiry.host(name);
    let host = host.ok_or_else(|| Failure::not_found("The registry has no such name server."))?;
    Ok(Json::document(|json| {
        objects::nameserver(json, context, &host, Place::Top(enquiry.view.as_of()));
        context.close(json, &[], |_| {});
    }))
}

/// A registrar by its IANA ID, name or id; else a contact by its ROID or id.
pub fn entity(enquiry: Enquiry<'_>, context: &Context<'_>, handle: &str) -> Answer {
    let place = Place::Top(enquiry.view.as_of());
    if let Some(registrar) = enquiry.registrar(handle) {
        return Ok(Json::document(|json| {
            objects::registrar(json, context, registrar, place);
            context.close(json, &[], |_| {});
        }));
    }
    let contact = enquiry.contact(handle);
    let contact = contact.ok_or_else(|| Failure::not_found("The registry has no such entity."))?;
    Ok(Json::document(|json| {
        objects::contact(json, context, &contact, place);
        context.close(json, &[], |_| {});
    }))
}
