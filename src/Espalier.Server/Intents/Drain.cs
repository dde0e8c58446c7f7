namespace Espalier.Server.Intents;

/// <summary>The operator's word that something is to be empty.</summary>
/// <param name="Subject">A switch's name, or a port of a link, such as <c>s1:2</c>.</param>
internal sealed record Drain(string Subject);
