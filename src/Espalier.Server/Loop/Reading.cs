using System.Diagnostics;

namespace Espalier.Server.Loop;

/// <summary>A long answer that is read from the engine in turns, so that no join waits long behind it.</summary>
/// <param name="items">Gives null where it has worked and found nothing, so that a turn can end there too.</param>
internal sealed class Reading<T>(IEnumerator<T?> items)
    where T : class
{
    private static readonly TimeSpan Turn = TimeSpan.FromMilliseconds(1);

    public List<T> Items { get; } = [];

    public bool IsComplete { get; private set; }

    /// <summary>Reads on for one turn, on the engine's thread.</summary>
    public Reading<T> Continue()
    {
        for (var start = Stopwatch.GetTimestamp(); !IsComplete && Stopwatch.GetElapsedTime(start) < Turn;)
        {
            IsComplete = !items.MoveNext();
            if (!IsComplete && items.Current is { } item)
            {
                Items.Add(item);
            }
        }

        return this;
    }
}
