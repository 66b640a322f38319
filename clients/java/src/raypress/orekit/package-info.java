/** A raypress table as a force model of Orekit 13.1. Start at {@link raypress.orekit.TableForceModel}. */
package raypress.orekit;
