using Espalier.Control.Planning.Streams;
using Espalier.Control.Primitives;
using Espalier.Control.Southbound;

namespace Espalier.Control.Rollout;

/// <summary>
/// A phase, and the pause after the switches have confirmed it. With none it lasts until it is told to end.
/// </summary>
internal readonly record struct Stage(Phase Phase, TimeSpan? Pause);

/// <summary>
/// The one machine that moves traffic, of trees and of paths alike. In each stage the rules are written, the switches
/// answer a barrier, and a pause follows. The plan may change meanwhile, and is then written as that stage has it.
/// </summary>
/// <param name="left">Is told of each phase that has ended, and has the rules written again.</param>
internal sealed class Transition(Timers timers, Action<Phase> left)
{
    private ImmutableArray<Stage> stages = [];

    /// <summary>Grows with each stage, so that a timer can tell that it was set in an earlier one.</summary>
    private int number;
    private bool isWritten;
    private bool isOver;

    /// <summary>Null at rest.</summary>
    public Phase? Phase => stages is [var present, ..] ? present.Phase : null;

    /// <summary>No stage ends while this is set.</summary>
    public bool IsHeld
    {
        get;
        set
        {
            field = value;
            AdvanceIfOver();
        }
    }

    public void Begin(ImmutableArray<Stage> next) =>
        (stages, number, isWritten, isOver) = (next, number + 1, false, false);

    public void Advance() => Leave(stages[1..]);

    /// <summary>Gives the move up, if one is under way.</summary>
    public void End() => Leave([]);

    /// <summary>Gives what a write has to wait on. The first write of a stage is the one that ends it.</summary>
    public BarrierWait Write(Action? confirmed)
    {
        var ending = !isWritten && stages is [{ Pause: { } pause }, ..] ? EndAfter(pause, number) : null;
        isWritten = true;
        return new BarrierWait(confirmed + ending);
    }

    private Action EndAfter(TimeSpan pause, int written) => () => timers.After(pause, () =>
    {
        isOver |= number == written;
        AdvanceIfOver();
    });

    private void AdvanceIfOver()
    {
        if (isOver && !IsHeld)
        {
            Advance();
        }
    }

    private void Leave(ImmutableArray<Stage> rest)
    {
        if (Phase is { } ended)
        {
            Begin(rest);
            left(ended);
        }
    }
}
