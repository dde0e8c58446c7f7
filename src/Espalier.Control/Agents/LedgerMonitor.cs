using Espalier.Core;

namespace Espalier.Control.Agents;

/// <summary>Tells other parts how each link's reserved total has changed since they were last told.</summary>
internal sealed class LedgerMonitor
{
    private readonly Ledger ledger;
    private readonly Action<LinkId, Rate> raise;
    private readonly Action<LinkId> raiseTouched;

    public LedgerMonitor(Ledger ledger)
    {
        this.ledger = ledger;
        raise = (link, difference) => Changed?.Invoke(link, difference);
        raiseTouched = link => Touched?.Invoke(link);
    }

    /// <summary>Changes that cancel out between two reports, as those of a failed search do, are left out.</summary>
    public event Action<LinkId, Rate>? Changed;

    /// <summary>A link may have other holders, whether or not its total has changed.</summary>
    public event Action<LinkId>? Touched;

    /// <summary>
    /// Reports what has changed. Whoever refuses something for lack of room calls this first: any later fall below the
    /// totals that it saw is then reported, even if the claim that stood in the way was short-lived.
    /// </summary>
    public void Report() => ledger.ReportChanges(raise, raiseTouched);
}
