namespace Espalier.Control.Parts;

/// <summary>
/// Waits for several switches to answer for one change. A switch that is gone counts as having answered.
/// </summary>
internal class Receipt(Action? confirmed = null)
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

    protected virtual void Confirm() => confirmed?.Invoke();
}
