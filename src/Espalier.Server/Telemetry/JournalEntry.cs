using Espalier.Control.Primitives;

namespace Espalier.Server.Telemetry;

/// <summary>An event, with its sequence number and the time of day.</summary>
internal readonly record struct JournalEntry(long Number, DateTime Time, EngineEvent Event);
