namespace Espalier.Core;

/// <summary>A timer that has been set.</summary>
public sealed class Alarm
{
    private readonly Schedule? awaitedBy;

    internal Alarm(Action action, TimeSpan due, Schedule? awaitedBy)
    {
        this.awaitedBy = awaitedBy;
        Action = action;
        Due = due;
    }

    internal TimeSpan Due { get; }

    internal Action? Action { get; private set; }

    /// <summary>Keeps it from running. Harmless when it has run already.</summary>
    public void Cancel()
    {
        if (Action is not null)
        {
            Action = null;
            awaitedBy?.Finished();
        }
    }
}
