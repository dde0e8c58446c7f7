namespace Espalier.Control.Southbound;

/// <summary>
/// Waits for the barrier replies of all the switches that one change went to. A switch that is gone counts as having
/// replied.
/// </summary>
internal sealed class BarrierWait(Action? confirmed)
{
    private int outstanding = 1;

    public void Expect() => outstanding++;

    /// <summary>Called once for each <see cref="Expect"/>, and once by the owner when all is written.</summary>
    public void Signal()
    {
        if (--outstanding == 0)
        {
            confirmed?.Invoke();
        }
    }
}
