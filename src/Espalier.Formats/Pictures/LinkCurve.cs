using System.Numerics;

namespace Espalier.Formats;

/// <summary>A link at its place on the page.</summary>
/// <param name="Bow">How far its middle lies to one side.</param>
internal sealed record LinkCurve(LinkStyle Style, Vector2 From, Vector2 To, float Bow)
{
    public const float SpurLength = 52;

    private const int Directions = 16;

    public Vector2 Along => From == To ? Vector2.UnitX : Vector2.Normalize(To - From);

    public Vector2 Across => new(-Along.Y, Along.X);

    public Vector2 Middle => ((From + To) / 2) + (Across * Bow);

    /// <summary>The attributes of a path that follows it.</summary>
    public string Path => $"""d="M{Svg.At(From)}Q{Svg.At(Middle + (Across * Bow))} {Svg.At(To)}" fill="none" """;

    /// <summary>Parallel links bow out to either side, and a spur points to where there is most room.</summary>
    public static List<LinkCurve> Of(IReadOnlyList<LinkStyle> links, List<Vector2> points)
    {
        List<LinkCurve> curves =
        [
            .. from link in links
               where link.Spur is null
               group link by (Math.Min(link.From, link.To), Math.Max(link.From, link.To)) into bundle
               from each in bundle.Index()
               let bow = (each.Index - ((bundle.Count() - 1) / 2f)) * Math.Min(12, 40f / bundle.Count())
               let link = each.Item
               select new LinkCurve(link, points[link.From], points[link.To], link.From < link.To ? bow : -bow),
        ];
        foreach (var spur in links.Where(link => link.Spur is not null))
        {
            var at = points[spur.From];
            var tips = Enumerable.Range(0, Directions).Select(step => MathF.SinCos(step * MathF.Tau / Directions))
                .Select(way => at + (new Vector2(way.Sin, way.Cos) * SpurLength));
            var tip = tips.MaxBy(end => curves.Select(curve => curve.DistanceTo(end)).DefaultIfEmpty().Min());
            curves.Add(new(spur, at, tip, 0));
        }

        return curves;
    }

    public LinkCurve Shifted(float sideways) =>
        this with { From = From + (Across * sideways), To = To + (Across * sideways) };

    private float DistanceTo(Vector2 point) => Vector2.Distance(
        point, From + (Along * Math.Clamp(Vector2.Dot(point - From, Along), 0, Vector2.Distance(From, To))));
}
