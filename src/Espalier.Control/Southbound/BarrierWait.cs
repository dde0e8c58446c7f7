namespace Espalier.Control.Southbound;

/// <summary>
/// Waits for the barrier replies of all the switches that one change went to. A switch that is gone counts as having
/// replied.
/// </summary>
internal class BarrierWait(Action? confirmed = null)
{
    private int outstanding = 1;

    public void Expect() => outstanding++;

    /// <summary>
    /// Called once for each <see cref="Expect"/>, and once by the owner when all is written. After the last call it can
    /// be used again.
    /// </summary>
    public void Signal()
    {
        if (--outstanding == 0)
        {
            outstanding = 1;
            OnConfirmed();
        }
    }

    /// <summary>Has the processor fetch what its confirmation will need.</summary>
    public virtual void PrefetchContents()
    {
    }

    protected virtual void OnConfirmed() => confirmed?.Invoke();
}
