// The location service of every bundled service. To use another, name it here: any SBB whose local methods are those
// of `LocationService` fits.

export { BundledLocation as Location } from "./bundled_location.ts";
