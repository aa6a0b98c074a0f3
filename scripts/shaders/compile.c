// A Windows program: has the FXC in the library named first compile the file named second, as wgpu would.
// The third argument is the entry point.
#include <windows.h>

#include <d3dcompiler.h>
#include <stdio.h>

typedef HRESULT(WINAPI *FromFile)(const WCHAR *file, const void *defines, void *includes, const char *entry,
                                  const char *target, UINT flags, UINT effect_flags, ID3DBlob **code, ID3DBlob **log);

int main(int count, char **words) {
    FromFile from_file = count == 4 ? (FromFile)GetProcAddress(LoadLibraryA(words[1]), "D3DCompileFromFile") : NULL;
    if (!from_file) {
        puts("the library is not the d3dcompiler_47.dll for x86-64");
        return 2;
    }
    WCHAR file[MAX_PATH];
    MultiByteToWideChar(CP_ACP, 0, words[2], -1, file, MAX_PATH);
    ID3DBlob *code = NULL, *log = NULL;
    HRESULT result = from_file(file, NULL, NULL, words[3], "cs_5_1", D3DCOMPILE_ENABLE_STRICTNESS, 0, &code, &log);
    if (log) {
        puts(log->lpVtbl->GetBufferPointer(log));
    }
    return FAILED(result);
}
