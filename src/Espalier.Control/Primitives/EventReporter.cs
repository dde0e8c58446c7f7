namespace Espalier.Control.Primitives;

/// <summary>Passes the engine's events to its listener, and keeps a lasting warning from being repeated.</summary>
internal sealed class EventReporter(IEngineListener listener)
{
    private const int MostWarnings = 4096;

    private readonly HashSet<string> warned = [];

    public void Report(in EngineEvent happening) => listener.OnEvent(happening);

    /// <param name="where">The name of the switch concerned, if there is one.</param>
    public void Report(EventKind kind, string? where, string detail) => Report(new EngineEvent(kind, where, detail));

    public void ReportJoinTime(TimeSpan duration) => listener.OnJoinConfirmed(duration);

    /// <summary>Warns, unless the same text has been reported since <see cref="ForgetWarnings"/>.</summary>
    public void WarnOnce(string? where, string detail)
    {
        if (warned.Count < MostWarnings && warned.Add(detail))
        {
            Report(EventKind.Warning, where, detail);
        }
    }

    public void ForgetWarnings() => warned.Clear();
}
