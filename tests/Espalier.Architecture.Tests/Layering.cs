using System.Reflection;
using System.Text.RegularExpressions;
using ArchUnitNET.Domain;
using ArchUnitNET.Loader;

namespace Espalier.Architecture.Tests;

/// <summary>The uses between the layers of one assembly's compiled code.</summary>
/// <param name="layerOf">A type's layer; null for a type that is in none.</param>
internal sealed partial class Layering(string assemblyName, Func<IType, string?> layerOf)
{
    /// <summary>
    /// The layers are the namespaces under a root, and the root's own types are a layer with no name.
    /// </summary>
    public static Layering ByNamespace(string assemblyName, string root) => new(assemblyName, type =>
        $"{type.Namespace?.FullName}." is var name && name.StartsWith($"{root}.", StringComparison.Ordinal)
            ? name[(root.Length + 1)..].TrimEnd('.')
            : null);

    /// <summary>The layers are the folders of a library whose released types share one namespace.</summary>
    public static Layering ByFolder(string project)
    {
        var root = TestData.InRepository($"src/{project}");
        var folders = (
            from path in Directory.GetFiles(root, "*.cs", SearchOption.AllDirectories)
            from Match declaration in Declaration().Matches(File.ReadAllText(path))
            select (declaration.Groups[1].Value, Path.GetFileName(Path.GetDirectoryName(path))))
            .Distinct().ToDictionary();
        return new(project, type => type.FullName.StartsWith($"{project}.", StringComparison.Ordinal)
            ? folders.GetValueOrDefault(type.FullName.Split('+', '`')[0].Split('.')[^1])
            : null);
    }

    /// <summary>Every use of a higher layer, as "user uses used".</summary>
    /// <param name="layers">Lowest first. A layer that is not listed is above them all.</param>
    public List<string> Violations(params string[] layers)
    {
        int? LevelOf(IType type) => layerOf(type) is not { } layer ? null
            : Array.IndexOf(layers, layer) is >= 0 and var level ? level
            : layers.Length;

        return Uses((user, used) => LevelOf(used) > LevelOf(user));
    }

    /// <summary>Every use of one layer, or of those inside it, by another.</summary>
    public List<string> Uses(string userLayer, string usedLayer) =>
        Uses((user, used) => $"{layerOf(user)}.".StartsWith($"{userLayer}.", StringComparison.Ordinal)
            && $"{layerOf(used)}.".StartsWith($"{usedLayer}.", StringComparison.Ordinal));

    /// <summary>The properties and fields of a delegate's type that other classes can set after construction.</summary>
    public static List<string> SettableDelegates(string assemblyName)
    {
        const BindingFlags All =
            BindingFlags.Instance | BindingFlags.Static | BindingFlags.Public | BindingFlags.NonPublic;
        return
        [
            .. from type in System.Reflection.Assembly.Load(assemblyName).GetTypes()
               where !type.Name.StartsWith('<')
               from member in type.GetMembers(All | BindingFlags.DeclaredOnly)
               let held = member switch
               {
                   PropertyInfo { SetMethod: { IsPrivate: false } setter } property
                       when setter.ReturnParameter.GetRequiredCustomModifiers() is [] => property.PropertyType,
                   FieldInfo { IsPrivate: false, IsInitOnly: false } field => field.FieldType,
                   _ => null,
               }
               where held?.IsSubclassOf(typeof(Delegate)) == true
               select $"{type.Name}.{member.Name}",
        ];
    }

    public List<string> Uses(Func<IType, IType, bool> isListed)
    {
        // ArchUnitNET can attribute a type parameter to an unrelated generic method that has one of the same name.
        var types = new ArchLoader().LoadAssembly(System.Reflection.Assembly.Load(assemblyName)).Build().Types;
        var uses =
            from type in types
            from dependency in type.Dependencies
            from used in WithArguments(dependency.Target, dependency.TargetGenericArguments)
            where used is not GenericParameter && isListed(type, used)
            select $"{type.FullName} uses {used.FullName}";
        return [.. uses.Distinct().Order()];
    }

    private static IEnumerable<IType> WithArguments(IType type, IEnumerable<GenericArgument> arguments) =>
        arguments.SelectMany(argument => WithArguments(argument.Type, argument.GenericArguments)).Prepend(type);

    [GeneratedRegex(@"^(?:public|internal)(?: [a-z]+)+ ([A-Z]\w*)", RegexOptions.Multiline)]
    private static partial Regex Declaration();
}
