//! Derives the colours of links and buttons from the registry's colour, so that they can be read.
//!
//! A colour that is too pale for the light theme is darkened, and one that is too dark for the dark
//! theme is lightened, until it has the contrast that WCAG 2.2 asks of text (criterion 1.4.3).

use crate::config::Colour;

const MIN_CONTRAST: f64 = 4.5;
const BLACK: Colour = Colour([0; 3]);
const WHITE: Colour = Colour([255; 3]);
/// The background of `style.css` on which dark text has the least contrast.
const DARKEST_LIGHT_BACKGROUND: Colour = Colour([0xfc, 0xe7, 0xe4]);
/// The background of `style.css` on which light text has the least contrast.
const LIGHTEST_DARK_BACKGROUND: Colour = Colour([0x36, 0x2a, 0x11]);

/// Returns the CSS that gives the pages this colour.
pub(super) fn style(colour: Colour) -> String {
    let on_light = readable(colour, DARKEST_LIGHT_BACKGROUND, BLACK);
    let on_dark = readable(colour, LIGHTEST_DARK_BACKGROUND, WHITE);
    format!(
        ":root {{ --brand: {colour}; --accent: {on_light}; }}\n\
         @media (prefers-color-scheme: dark) {{ :root {{ --accent: {on_dark}; --on-accent: {BLACK}; }} }}\n"
    )
}

/// Returns the colour as it can stand behind white, as in the icon.
pub(super) fn behind_white(colour: Colour) -> Colour {
    readable(colour, WHITE, BLACK)
}

/// Mixes as little of `extreme` into the colour as it needs to be read on `background`.
fn readable(colour: Colour, background: Colour, extreme: Colour) -> Colour {
    let mixed = |percent: u16| {
        Colour(std::array::from_fn(|channel| {
            let own = u16::from(colour.0[channel]) * (100 - percent);
            ((own + u16::from(extreme.0[channel]) * percent) / 100) as u8
        }))
    };
    let mut mixes = (0..100).map(mixed);
    mixes.find(|mix| contrast(*mix, background) >= MIN_CONTRAST).unwrap_or(extreme)
}

/// Returns WCAG's contrast ratio, which runs from 1 to 21.
fn contrast(one: Colour, other: Colour) -> f64 {
    let ratio = (luminance(one) + 0.05) / (luminance(other) + 0.05);
    ratio.max(ratio.recip())
}

/// Returns WCAG's relative luminance.
fn luminance(colour: Colour) -> f64 {
    let [red, green, blue] = colour.0.map(|channel| match f64::from(channel) / 255.0 {
        share @ ..=0.04045 => share / 12.92,
        share => ((share + 0.055) / 1.055).powf(2.4),
    });
    0.2126 * red + 0.7152 * green + 0.0722 * blue
}
