namespace Espalier.Control.Planning.Streams;

/// <summary>A step in moving traffic without loss. The switches confirm each before the next begins.</summary>
internal enum Phase
{
    /// <summary>The new way is written, while each switch still takes the traffic from the old.</summary>
    Build,

    /// <summary>The switches change over to the new way, while the old one still carries what is under way.</summary>
    SwitchOver,

    /// <summary>A tree that is on a detour is being repaired, and no rule changes.</summary>
    Hold,

    /// <summary>The new tree is written beside the old, for labelled packets alone.</summary>
    Prepare,

    /// <summary>The first switch labels the packets.</summary>
    Divert,

    /// <summary>The old tree's rules, which now carry nothing, become the new tree's.</summary>
    Rewrite,

    /// <summary>The first switch has stopped labelling, and the labelled rules go next.</summary>
    Return,
}
