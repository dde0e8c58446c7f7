namespace Espalier.Control.Parts;

/// <summary>
/// Waits for several switches to answer for one change. A switch that is gone counts as having answered.
/// </summary>
internal abstract class Receipt
{
    private int outstanding = 1;

    public void Expect() => outstanding++;

    /// <summary>
    /// Called once for each <see cref="Expect"/>, and once by the maker when the change is all written.
    /// </summary>
    public void Settle()
    {
        if (--outstanding == 0)
        {
            Confirm();
        }
    }

    protected abstract void Confirm();
}

/// <summary>A receipt that hands its change back, so that making one needs no closure.</summary>
internal sealed class Receipt<T>(T change, Action<T> confirmed) : Receipt
{
    protected override void Confirm() => confirmed(change);
}
