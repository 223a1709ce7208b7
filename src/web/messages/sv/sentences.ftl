### Translated from English by a machine.

## Texts that reach a page from a profile or another module. Each is found by its English wording.


## Why a name is not in the DNS

sentence-hold = Registraren eller registret har spärrat det.
sentence-deactivated = Tiden för deaktivering har kommit.
sentence-verification-pending = Innehavarens uppgifter har ännu inte verifierats.
sentence-pending-create = Registreringen är inte klar än.
sentence-deleted = Det har avregistrerats och väntar på att återställas eller frisläppas.
sentence-holder-blocked = Registret har spärrat innehavarens namn.
sentence-too-few-name-servers = Det har färre namnservrar än registret kräver.
sentence-occluded = Ett överordnat namn är delegerat, så den här zonen svarar inte längre för det.
sentence-rule = En regel hos registret håller det utanför.
sentence-suffix = Det är en nivå under vilken andra namn registreras.

## Why a name cannot be registered

sentence-beneath = Det ligger under ett registrerat namn.
sentence-level = Det ligger inte på en nivå där namn registreras.
sentence-character = Det innehåller ett tecken som registret inte tillåter.
sentence-character-place = Det har ett tecken på en plats där registret inte tillåter det.
sentence-idn-tables = Ingen av registrets IDN-tabeller tillåter det.
sentence-not-idna = Det är inget giltigt internationaliserat namn.
sentence-underscore = Det innehåller ett understreck, eller börjar eller slutar med ett bindestreck.
sentence-outer-hyphen = Det börjar eller slutar med ett bindestreck.
sentence-inner-hyphens = Det har bindestreck på plats 3 och 4.

## The meanings in the built-in profiles

sentence-disputed = En tvist om det pågår.
sentence-expired = Det har löpt ut.
sentence-not-renewed = Det har inte förnyats i tid.
sentence-quarantine = Det är avregistrerat och blir snart ledigt.
sentence-to-be-deleted = Det finns inte i DNS och kommer att avregistreras.
sentence-holder-unproved = Innehavaren har inte styrkt sin identitet, så registret har stängt av det.
sentence-not-delegated = Registret delegerar det inte för närvarande.
sentence-marked-inactive = Registret har markerat det som inaktivt.
sentence-holder-frozen = Registret kontrollerar innehavaren och tillåter inga ändringar under tiden.

## Why zone access refuses a request

sentence-file-not-made = Filen är inte klar än.
sentence-accept-new-terms = Godkänn de nya villkoren först.
sentence-accept-terms = Läs och godkänn de gällande villkoren först.
sentence-give-reason = Ange ett skäl till begäran.
sentence-give-details = Ange namn, postadress, e-postadress och telefonnummer.
sentence-choose-zones = Välj en eller flera av de zoner som erbjuds.
sentence-zone-access-unavailable = Zonåtkomsten är inte tillgänglig. Försök igen om en stund.
