namespace Espalier.Core;

/// <summary>What the switches can do about detours. By default they can do all, and have none yet.</summary>
internal interface IDetourSupport
{
    /// <summary>Whether the switch where a link begins can change over to a detour.</summary>
    bool CanProtect(LinkId link) => true;

    /// <summary>Whether a detour may take a link.</summary>
    bool CanCarry(LinkId link) => true;

    /// <summary>Detours round a link that are to be tried first, because the switches have them already.</summary>
    IEnumerable<Detour> Round(LinkId link) => [];
}
